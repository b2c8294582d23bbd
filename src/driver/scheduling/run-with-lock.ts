import type { Job } from '../../jobs/job-file.js';
import { withEngine } from '../../sql/engine.js';
import type { StagingArea } from '../../storage/staging/area.js';
import { toFault } from '../../support/errors.js';
import { withTableLock } from '../../table/lock.js';
import type { JobContext } from '../context.js';
import { runJob } from '../job.js';
import type { EarlierRuns, JobEvent, JobSummary, RunEvent } from '../journal/events.js';
import type { History } from '../journal/history.js';
import { claimTable } from '../publishing/published-table.js';
import { AlreadyPublished, settingsOf } from './resume.js';

/** What the jobs of one run share. */
export interface RunContext extends Omit<JobContext, 'job' | 'staging' | 'turns' | 'emit' | 'stagedBy' | 'earlier'> {
  stagingArea: StagingArea;
  /** Present for a run that resumes. */
  history: History | undefined;
  emit(event: RunEvent): void;
}

export interface Attempt {
  job: Job;
  reads: readonly string[];
  turns: JobContext['turns'];
}

export function blankSummary({ name }: Job): JobSummary {
  return { name, status: 'ok', rows: 0, rejected: 0, files: 0, bytes: 0, seconds: 0, warnings: [], error: null };
}

/** Runs a job under its table's lock. It never throws. */
export async function runWithLock(attempt: Attempt, run: RunContext): Promise<JobSummary> {
  const { job, reads } = attempt;
  const { target, stagingArea, history, signal } = run;
  const summary = blankSummary(job);
  const started = performance.now();
  const emit = (event: JobEvent): void => {
    if (event.event === 'job:warning') summary.warnings.push(event.message);
    run.emit({ ...event, job: job.name });
  };
  try {
    signal.throwIfAborted();
    const settings = settingsOf(job, { ...run, staging: stagingArea.location });
    emit({ event: 'job:start', settings });
    const { rows, rejected, files, bytes } = await withTableLock(target, job.name, async () => {
      await claimTable(target, job.name);
      const earlier = (await history?.of(job, settings)) ?? {};
      const { published } = earlier;
      if (!published) return runStaged(attempt, earlier, { ...run, emit });
      // A database is always changing, so only other sources are planned to see whether they have.
      if (job.source.type !== 'database' || reads.length > 0) {
        try {
          return await runStaged(attempt, earlier, { ...run, emit });
        } catch (error) {
          if (!(error instanceof AlreadyPublished)) throw error;
        }
      }
      emit({ event: 'job:warning', message: `it is not read again, since the run ${published.run} has it done.` });
      return published.summary;
    });
    Object.assign(summary, { rows, rejected, files, bytes });
  } catch (error) {
    summary.status = 'failed';
    summary.error = toFault(signal.aborted ? signal.reason : error).message;
  }
  return { ...summary, seconds: Math.round(performance.now() - started) / 1000 };
}

/** The staging goes when the job ends, unless it holds work that a later run can resume. */
async function runStaged(
  { job, reads, turns }: Attempt,
  earlier: EarlierRuns,
  run: Omit<RunContext, 'emit'> & Pick<JobContext, 'emit'>,
): ReturnType<typeof runJob> {
  const { stagingArea, signal } = run;
  const { unfinished } = earlier;
  const warn = (message: string): void => run.emit({ event: 'job:warning', message });
  const stagedBy = unfinished?.stagedBy ?? run.run;
  let [isPlanned, canResume, hasWork] = [false, false, false];
  const emit = (event: JobEvent): void => {
    if (event.event === 'job:checkpoint') {
      [isPlanned, canResume, hasWork] = [true, event.version !== undefined, event.version === unfinished?.version];
    }
    hasWork ||= event.event === 'task:done';
    run.emit(event);
  };
  if (!unfinished) emit({ event: 'job:cleared' });
  await stagingArea.clear(job.name, stagedBy);
  const context = { ...run, job, staging: await stagingArea.open(job.name, stagedBy), stagedBy, earlier, turns, emit };
  let [isHalted, isWorthKeeping] = [false, false];
  try {
    return await withEngine(run.engine.fork(), (engine) => {
      const interrupt = (): void => engine.interrupt();
      signal.addEventListener('abort', interrupt);
      return runJob({ ...context, engine }, reads).finally(() => signal.removeEventListener('abort', interrupt));
    });
  } catch (error) {
    isHalted = signal.aborted || toFault(error).kind === 'halted';
    isWorthKeeping = isPlanned ? isHalted && canResume && hasWork : Boolean(unfinished);
    if (isWorthKeeping && isPlanned) warn('its finished tasks are kept, for a run with --resume.');
    throw error;
  } finally {
    if (!isWorthKeeping) {
      // After a halt, the checkpoint stands, to tell a later run why it can reuse nothing.
      if (!isHalted) emit({ event: 'job:cleared' });
      await stagingArea
        .clear(job.name)
        .catch((error: unknown) => warn(`its staging is left for the next run to clear: ${toFault(error).message}`));
    }
  }
}
