import pLimit, { type LimitFunction } from 'p-limit';
import type { Job } from '../jobs/job-file.js';
import { connectionTurns } from '../sources/database/connection.js';
import type { StagingArea } from '../storage/staging-area.js';
import { toFault } from '../support/errors.js';
import { withEngine } from '../table/engine.js';
import { withTableLock } from '../table/lock.js';
import type { JobContext } from './context.js';
import type { JobEvent, JobSummary, RunEvent } from './events.js';
import { runJob } from './job.js';
import type { OrderedJob } from './order.js';
import { withTurns } from './tasks.js';

/** What the jobs of one run share. */
export interface RunContext extends Omit<JobContext, 'job' | 'staging' | 'turns' | 'emit'> {
  stagingArea: StagingArea;
  emit(event: RunEvent): void;
}

interface Shared extends RunContext {
  /** By connection. */
  turns: Map<string, JobContext['turns']>;
}

/** Starts each job once the tables that it reads are published. */
export function runInOrder(ordered: readonly OrderedJob[], context: RunContext): Promise<JobSummary[]> {
  // Enough jobs at once that one plans or publishes while others extract.
  return withTurns(context.bus, 1, (jobTurns) => startAll(ordered, { ...context, turns: new Map() }, jobTurns));
}

function startAll(ordered: readonly OrderedJob[], shared: Shared, jobTurns: LimitFunction): Promise<JobSummary[]> {
  const running = new Map<string, Promise<JobSummary>>();
  for (const { job, reads } of ordered) {
    const inputs = Promise.all(reads.flatMap((name) => running.get(name) ?? []));
    const summary = inputs.then(async (summaries) => {
      const missing = summaries.find(({ status }) => status !== 'ok');
      const result: JobSummary = missing
        ? { ...blankSummary(job), status: 'skipped', error: `it reads "${missing.name}", which was not published.` }
        : await jobTurns(() => attemptJob(job, reads, shared));
      shared.emit({ event: 'job:end', job: job.name, summary: result });
      return result;
    });
    running.set(job.name.toLowerCase(), summary);
  }
  return Promise.all(running.values());
}

function blankSummary({ name }: Job): JobSummary {
  return { name, status: 'ok', rows: 0, rejected: 0, files: 0, bytes: 0, seconds: 0, warnings: [], error: null };
}

async function attemptJob(job: Job, reads: readonly string[], shared: Shared): Promise<JobSummary> {
  const { target, stagingArea, signal } = shared;
  const summary = blankSummary(job);
  const started = performance.now();
  const emit = (event: JobEvent): void => {
    if (event.event === 'job:warning') summary.warnings.push(event.message);
    shared.emit({ ...event, job: job.name });
  };
  try {
    signal.throwIfAborted();
    emit({ event: 'job:start' });
    await withTableLock(target, job.name, async () => {
      await stagingArea.clear(job.name);
      const staging = await stagingArea.open(job.name);
      try {
        const context = { ...shared, job, staging, turns: sourceTurns(job, shared), emit };
        const published = await withEngine(shared.engine.fork(), (engine) => {
          const interrupt = (): void => engine.interrupt();
          signal.addEventListener('abort', interrupt);
          return runJob({ ...context, engine }, reads).finally(() => signal.removeEventListener('abort', interrupt));
        });
        Object.assign(summary, published);
      } finally {
        await stagingArea.clear(job.name).catch((error: unknown) => {
          emit({
            event: 'job:warning',
            message: `its staging is left for the next run to clear: ${toFault(error).message}`,
          });
        });
      }
    });
  } catch (error) {
    summary.status = 'failed';
    summary.error = toFault(signal.aborted ? signal.reason : error).message;
  }
  return { ...summary, seconds: Math.round(performance.now() - started) / 1000 };
}

/** Jobs on one database server share its `max_connections`. */
function sourceTurns({ source }: Job, { connections, turns }: Shared): JobContext['turns'] {
  const connection = source.type === 'database' ? connections[source.connection] : undefined;
  if (!connection) return { job: pLimit(1), task: pLimit(Number.POSITIVE_INFINITY) };
  const known = turns.get(connection.name) ?? connectionTurns(connection);
  turns.set(connection.name, known);
  return known;
}
