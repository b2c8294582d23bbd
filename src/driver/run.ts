import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { rm, rmdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { LocalBus } from '../bus/local.js';
import type { Job, JobFile } from '../jobs/job-file.js';
import { connectionShares } from '../sources/database/connection.js';
import { clearStaging, openStaging } from '../storage/staging.js';
import { openTarget } from '../storage/target.js';
import { ParquetryError, toFault } from '../support/errors.js';
import { Engine, withEngine } from '../table/engine.js';
import { withTableLock } from '../table/lock.js';
import { FORMAT_VERSION } from '../table/manifest.js';
import type { JobContext } from './context.js';
import type { JobEvent, JobSummary, RunEvent, RunSummary } from './events.js';
import { runJob } from './job.js';
import { openJournal } from './journal.js';
import { type OrderedJob, orderJobs } from './order.js';
import { shareResources } from './resources.js';

const EXECUTOR = new URL('../executor/process.js', import.meta.url);

export interface RunOptions {
  /** The folder to publish in; `target` by default. */
  target?: string | undefined;
  /** The jobs to run; all by default. */
  only?: readonly string[] | undefined;
  /** Executor processes; one for each core by default. */
  workers?: number | undefined;
  /** Bytes for all processes together. */
  memory?: number | undefined;
  /** Stops the run. Jobs that have not published yet fail. */
  signal?: AbortSignal | undefined;
  /** @internal */
  onEvent?(event: RunEvent): void;
}

interface Shared extends Pick<JobContext, 'run' | 'target' | 'connections' | 'bus' | 'engine' | 'signal'> {
  turns: Map<string, JobContext['turns']>;
  /** Enough jobs at once that one plans or publishes while another extracts. */
  jobTurns: LimitFunction;
  emit(event: RunEvent): void;
}

/** Runs a job file's jobs. A job that fails shows in the summary; only a run that cannot start throws. */
export async function run(file: JobFile, options: RunOptions = {}): Promise<RunSummary> {
  const resources = shareResources(options);
  const target = openTarget(options.target);
  const id = newRunId();
  const spill = join(target.initial, `_spill-${id}`);
  const bus = new LocalBus({ program: EXECUTOR, ...resources });
  try {
    return await withEngine(
      Engine.open({ threads: resources.workers, memory: resources.memoryPerWorker / 2, spill }),
      async (engine) => {
        const ordered = await orderJobs(file, options.only, engine);
        const journal = openJournal(target, id);
        const emit = (event: RunEvent): void => {
          journal(event);
          options.onEvent?.(event);
        };
        const names = file.tables.filter((name) => ordered.some(({ job }) => job.name === name));
        emit({ event: 'run:start', format: FORMAT_VERSION, run: id, pid: process.pid, host: hostname(), jobs: names });
        const { connections } = file;
        const jobTurns = pLimit(resources.workers + 1);
        const signal = stopSignal(options.signal);
        const summaries = await runInOrder(ordered, {
          run: id,
          target,
          connections,
          bus,
          engine,
          signal,
          turns: new Map(),
          jobTurns,
          emit,
        });
        const jobs = summaries.sort((one, other) => names.indexOf(one.name) - names.indexOf(other.name));
        const status = jobs.every((job) => job.status === 'ok') ? 'ok' : 'failed';
        emit({ event: 'run:end', status });
        return { run: id, status, jobs, hooks: [] };
      },
    );
  } finally {
    await bus.close();
    await rm(spill, { recursive: true, force: true });
    await rmdir(join(target.initial, id)).catch(() => undefined);
  }
}

/** Sorts by time, and is unique even when two runs start at once. */
function newRunId(): string {
  return `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
}

function stopSignal(outer: AbortSignal | undefined): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new ParquetryError('the run was stopped before this job published.'));
  if (outer?.aborted) stop();
  outer?.addEventListener('abort', stop, { once: true });
  setMaxListeners(0, controller.signal);
  return controller.signal;
}

function runInOrder(ordered: readonly OrderedJob[], shared: Shared): Promise<JobSummary[]> {
  const running = new Map<string, Promise<JobSummary>>();
  for (const { job, reads } of ordered) {
    const inputs = Promise.all(reads.flatMap((name) => running.get(name) ?? []));
    const summary = inputs.then(async (summaries) => {
      const missing = summaries.find(({ status }) => status !== 'ok');
      const result: JobSummary = missing
        ? { ...blankSummary(job), status: 'skipped', error: `it reads "${missing.name}", which was not published.` }
        : await shared.jobTurns(() => attemptJob(job, reads, shared));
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
  const { target, signal } = shared;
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
      await clearStaging(target.initial, job.name, shared.run);
      const staging = openStaging(join(target.initial, shared.run, job.name));
      try {
        const context = { ...shared, job, staging, turns: sourceTurns(job, shared), emit };
        Object.assign(
          summary,
          await withEngine(shared.engine.fork(), (engine) => runJob({ ...context, engine }, reads)),
        );
      } finally {
        await clearStaging(target.initial, job.name, shared.run);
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
  const { jobs, tasks } = connectionShares(connection);
  const known = turns.get(connection.name) ?? { job: pLimit(jobs), task: pLimit(tasks) };
  turns.set(connection.name, known);
  return known;
}
