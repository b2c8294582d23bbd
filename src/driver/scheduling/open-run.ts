import { setMaxListeners } from 'node:events';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bus } from '../../bus/bus.js';
import { LocalBus, type Resources } from '../../bus/local.js';
import { closeKeptSessions } from '../../sources/database/pool.js';
import { Engine, withEngine } from '../../sql/engine.js';
import { parseS3Location } from '../../storage/s3/location.js';
import { openS3 } from '../../storage/s3/open.js';
import { openStagingArea } from '../../storage/staging/area.js';
import { openTarget, type Target } from '../../storage/target.js';
import { ParquetryError } from '../../support/errors.js';
import type { RunContext } from '../context.js';
import { History } from '../journal/history.js';
import { runIdAt } from '../journal/journal.js';
import { lastTaskTimes } from '../journal/task-times.js';
import type { RunOptions } from '../options.js';
import { assertCount, shareResources } from './resources.js';
import { SPILL } from './sweep-staging.js';

/** What a run has before it knows its jobs. */
export interface OpenedRun extends Omit<RunContext, 'emit' | 'connections' | 'catalog' | 'instants' | 'sample'> {
  sample: { records: number; of: Target } | undefined;
}

/** Opens what a run needs, and closes it however `work` ends. */
export async function withRunResources<T>(options: RunOptions, work: (opened: OpenedRun) => Promise<T>): Promise<T> {
  const resources = shareResources(options);
  if (options.uploadOnly && options.upload === undefined)
    throw new ParquetryError('--upload-only needs --upload s3://bucket/prefix.', 'usage');
  const outer = openTarget(options.target);
  assertCount('--sample', options.sample);
  const sample = options.sample ? { records: options.sample, of: outer } : undefined;
  const target = sample ? openTarget(outer.sample) : outer;
  const run = runIdAt(Date.now());
  const signal = stopSignal(options.signal);
  const spill = join(target.initial, SPILL + run);
  const isUploadOnly = Boolean(options.uploadOnly && !sample);
  // The executors of a cluster may share no disk with the driver.
  const beside = isUploadOnly && options.kafka !== undefined ? parseS3Location(options.upload ?? '').url : undefined;
  const stagingArea = await openStagingArea(target, run, options.staging ?? beside);
  const bus = await openBus(options, resources, run, signal);
  try {
    const upload = options.upload === undefined || sample ? undefined : await openS3(options.upload, signal);
    const home = (isUploadOnly && upload) || target.final;
    const history = options.resume && !sample ? new History(target, home, run) : undefined;
    const fullRefresh = Boolean(options.fullRefresh || sample);
    const opened = { run, target, upload, isUploadOnly, home, fullRefresh, sample, bus, stagingArea, history, signal };
    const opening = Engine.open({ threads: resources.workers, memory: resources.memoryPerWorker / 2, spill });
    return await withEngine(opening, (engine) =>
      work({ ...opened, engine, lastTaskTimes: lastTaskTimes(target, run) }),
    );
  } finally {
    await Promise.all([bus.close(), closeKeptSessions()]);
    await rm(spill, { recursive: true, force: true });
    await stagingArea.close();
  }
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
  const { KafkaBus } = await import('../../bus/kafka/index.js');
  const onNotice = (message: string): void => onEvent?.({ event: 'run:notice', message });
  return KafkaBus.open({ brokers: kafka, config: kafkaConfig }, { run: id, signal, onNotice });
}

function stopSignal(outer: AbortSignal | undefined): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new ParquetryError('the run was stopped before this job published.'));
  if (outer?.aborted) stop();
  outer?.addEventListener('abort', stop, { once: true });
  setMaxListeners(0, controller.signal);
  return controller.signal;
}
