import { setMaxListeners } from 'node:events';
import { rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Bus } from '../bus/bus.js';
import { LocalBus, type Resources } from '../bus/local.js';
import { runHooks } from '../hooks/index.js';
import type { JobFile } from '../jobs/job-file.js';
import { closeKeptSessions } from '../sources/database/pool.js';
import { Engine, withEngine } from '../sql/engine.js';
import { openS3 } from '../storage/s3/open.js';
import { openStagingArea } from '../storage/staging/area.js';
import { openTarget, SAMPLE_FOLDER, type Target } from '../storage/target.js';
import { ParquetryError } from '../support/errors.js';
import { FORMAT_VERSION } from '../table/manifest.js';
import type { RunEvent, RunSummary } from './journal/events.js';
import { History } from './journal/history.js';
import { openJournal, runIdAt } from './journal/journal.js';
import { logLine } from './journal/log.js';
import { orderJobs } from './planning/order-jobs.js';
import { shareResources } from './scheduling/resources.js';
import { runInOrder } from './scheduling/run-in-order.js';
import type { RunContext } from './scheduling/run-with-lock.js';
import { SPILL, sweepStaging } from './scheduling/sweep-staging.js';

export interface RunOptions {
  /** The folder to publish in; `target` by default. */
  target?: string | undefined;
  /** The jobs, models and views to run; all by default. */
  only?: readonly string[] | undefined;
  /** Executor processes; one for each core by default. */
  workers?: number | undefined;
  /** Bytes for all processes together. */
  memory?: number | undefined;
  /** `s3://bucket/prefix`, to publish there too. */
  upload?: string | undefined;
  /** `HOST:PORT,...`: the brokers of a cluster, whose executors run the tasks. */
  kafka?: string | undefined;
  /** A file of librdkafka properties. */
  kafkaConfig?: string | undefined;
  /** A folder or `s3://bucket/prefix` for files on their way; `initial` in the target by default. */
  staging?: string | undefined;
  /** Goes on from a run that was stopped or killed, and redoes only what it had not finished. */
  resume?: boolean | undefined;
  /** Loads appended tables from the start, and uploads unchanged partitions too. */
  fullRefresh?: boolean | undefined;
  /** Reads only this many records of each source, into the target `sample` inside the target. Nothing is uploaded, and no hook runs. */
  sample?: number | undefined;
  /** Stops the run. Jobs that have not published yet fail. */
  signal?: AbortSignal | undefined;
  /** @internal */
  onEvent?(event: RunEvent): void;
}

/** Runs a job file's jobs and hooks. What fails shows in the summary; only a run that cannot start throws. */
export async function run(file: JobFile, options: RunOptions = {}): Promise<RunSummary> {
  const resources = shareResources(options);
  const real = openTarget(options.target);
  const sample = sampleOf(file, options, real);
  const target = sample ? openTarget(join(real.root, SAMPLE_FOLDER)) : real;
  const id = runIdAt(Date.now());
  const signal = stopSignal(options.signal);
  const spill = join(target.initial, SPILL + id);
  const stagingArea = await openStagingArea(target, id, options.staging);
  const bus = await openBus(options, resources, id, signal);
  try {
    const upload = options.upload === undefined || sample ? undefined : await openS3(options.upload, signal);
    const context = {
      run: id,
      target,
      upload,
      fullRefresh: Boolean(options.fullRefresh || sample),
      sample,
      connections: file.connections,
      bus,
      stagingArea,
      history: options.resume && !sample ? new History(target, id) : undefined,
      signal,
    };
    const opening = Engine.open({ threads: resources.workers, memory: resources.memoryPerWorker / 2, spill });
    return await withEngine(opening, (engine) => runJobsAndHooks(file, options, { ...context, engine }));
  } finally {
    await Promise.all([bus.close(), closeKeptSessions()]);
    await rm(spill, { recursive: true, force: true });
    await stagingArea.close();
  }
}

function sampleOf(file: JobFile, { sample: records, only }: RunOptions, of: Target): RunContext['sample'] {
  if (records === undefined) return undefined;
  if (!Number.isInteger(records) || records < 1)
    throw new ParquetryError('--sample must be a whole number, 1 or more.', 'usage');
  return { records, of, tables: (only ?? file.tables).map((name) => name.toLowerCase()) };
}

async function openBus(
  { kafka, kafkaConfig, onEvent }: RunOptions,
  resources: Resources,
  id: string,
  signal: AbortSignal,
): Promise<Bus> {
  if (kafka === undefined) {
    if (kafkaConfig !== undefined) throw new ParquetryError('--kafka-config needs --kafka.', 'usage');
    return new LocalBus(resources);
  }
  const { KafkaBus } = await import('../bus/kafka/index.js');
  const onNotice = (message: string): void => onEvent?.({ event: 'run:notice', message });
  return KafkaBus.open({ brokers: kafka, config: kafkaConfig }, { run: id, signal, onNotice });
}

async function runJobsAndHooks(
  file: JobFile,
  { only, onEvent }: RunOptions,
  context: Omit<RunContext, 'emit'>,
): Promise<RunSummary> {
  const ordered = await orderJobs(file, only, context.engine);
  const journal = openJournal(context.target, context.run);
  const log: { time: number; text: string }[] = [];
  const emit = (event: RunEvent): void => {
    journal(event);
    onEvent?.(event);
    const line = logLine(event);
    if (line)
      log.push({
        time: Date.now(),
        text: `${line.level.toUpperCase()} ${line.message} ${JSON.stringify(line.fields)}`,
      });
  };
  const names = file.tables.filter((name) => ordered.some(({ job }) => job.name === name));
  emit({
    event: 'run:start',
    format: FORMAT_VERSION,
    run: context.run,
    pid: process.pid,
    host: hostname(),
    jobs: names,
  });
  await sweepStaging({ ...context, emit }, names);
  const summaries = await runInOrder(ordered, { ...context, emit });
  const jobs = summaries.sort((one, other) => names.indexOf(one.name) - names.indexOf(other.name));
  const tables = jobs.filter(({ status }) => status === 'ok').map(({ name }) => name);
  const allPublished = tables.length === jobs.length;
  const hooks = await runHooks(context.sample ? [] : file.hooks, { ...context, tables, log, allPublished }, (summary) =>
    emit({ event: 'hook:end', summary }),
  );
  const hasAnalyses = !context.sample && Object.keys({ ...file.models, ...file.views }).length > 0;
  if (hasAnalyses) await context.bus.rest?.();
  const analyses = hasAnalyses
    ? await (await import('./analyses.js')).runAnalyses(file, only, jobs, { ...context, emit })
    : {};
  const later = [...hooks, ...Object.values(analyses).flat()];
  const status = allPublished && later.every((step) => step.status !== 'failed') ? 'ok' : 'failed';
  emit({ event: 'run:end', status });
  return { run: context.run, status, jobs, hooks, ...analyses };
}

function stopSignal(outer: AbortSignal | undefined): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new ParquetryError('the run was stopped before this job published.'));
  if (outer?.aborted) stop();
  outer?.addEventListener('abort', stop, { once: true });
  setMaxListeners(0, controller.signal);
  return controller.signal;
}
