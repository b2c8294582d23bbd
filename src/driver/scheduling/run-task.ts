import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Bus } from '../../bus/bus.js';
import type { ResultOf, Task, TaskEvent } from '../../bus/messages.js';
import { assertIntact } from '../../storage/staging/staging.js';
import { fingerprint } from '../../support/hash.js';
import { mapConcurrently } from '../../support/lists.js';
import { retry } from '../../support/retry.js';
import type { JobContext } from '../context.js';
import type { StagedSpec } from '../planning/job-schema.js';

/** Runs a task until an attempt succeeds. Only that attempt's result, and so only its files, are ever used. */
export async function runOnExecutor<T extends Task>(
  { bus, staging, finished, progress, signal, emit }: JobContext,
  task: T,
  { signature }: StagedSpec,
  onProgress?: (records: number) => void,
): Promise<ResultOf<T>> {
  // A source stages its downloads under new keys and seals in each run.
  const identity = fingerprint([
    signature,
    task.kind === 'extract' ? fingerprint(task.work, 'key', 'seal') : [task.files, task.from],
  ]);
  const known = finished?.get(identity)?.shift()?.result as ResultOf<T> | undefined;
  if (known) {
    if (known.outcome === 'repartitioned') await assertIntact(staging, known.files);
    emit({ event: 'task:done', task: task.id, attempt: 0, identity, result: known });
    return known;
  }
  const onRetry = ({ message }: { message: string }, attempt: number): void =>
    emit({ event: 'task:retry', task: task.id, attempt, message });
  return retry({ on: 'passing', signal, onRetry }, async (attempt) => {
    const onEvent = (event: TaskEvent): void => {
      if (event.type === 'progress') onProgress?.(event.records);
      else emit({ event: 'task:start', task: task.id, attempt, executor: event.executor });
    };
    const result = await bus.run(task, { staging, onEvent, signal });
    progress.reached = 'finished task';
    emit({ event: 'task:done', task: task.id, attempt, identity, result });
    return result;
  });
}

/**
 * Does a step for each item, as many at once as the bus has room for, so that jobs share it evenly.
 * The first failure stops the others, and is thrown when they have ended.
 */
export async function inParallel<Item, Result>(
  context: JobContext,
  items: readonly Item[],
  step: (item: Item, index: number, context: JobContext) => Promise<Result>,
): Promise<Result[]> {
  const stop = new AbortController();
  const forward = (): void => stop.abort(context.signal.reason);
  context.signal.throwIfAborted();
  context.signal.addEventListener('abort', forward);
  setMaxListeners(0, stop.signal);
  return withTurns(context.bus, 0, (turns) =>
    mapConcurrently(items, turns, (item, index) =>
      step(item, index, { ...context, signal: stop.signal }).catch((error: unknown) => {
        stop.abort(error);
        throw stop.signal.reason;
      }),
    ),
  ).finally(() => context.signal.removeEventListener('abort', forward));
}

/** Gives `work` as many turns as the bus has room for, and `spare` more, while executors come and go. */
export function withTurns<T>(bus: Bus, spare: number, work: (turns: LimitFunction) => Promise<T>): Promise<T> {
  const turns = pLimit(bus.capacity + spare);
  const stopFollowing = bus.onResize?.(() => {
    turns.concurrency = bus.capacity + spare;
  });
  return work(turns).finally(stopFollowing);
}
