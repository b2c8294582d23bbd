import { availableParallelism, totalmem } from 'node:os';
import type { Resources } from '../../bus/local.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, formatBytes, MEGABYTE } from '../../support/format.js';

/** Node and the driver's own plans. Its checks run while most executors idle, and borrow a worker's share. */
const DRIVER_MEMORY = 192 * MEGABYTE;
const MIN_WORKER_MEMORY = 320 * MEGABYTE;
const DEFAULT_WORKER_MEMORY = 1200 * MEGABYTE;

/** By default, a worker for each core, as far as half the machine's memory goes. */
export function shareResources(wanted: { workers?: number | undefined; memory?: number | undefined }): Resources {
  assertCount('--workers', wanted.workers);
  assertCount('--memory', wanted.memory);
  const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const available = (wanted.memory ?? machine / 2) - DRIVER_MEMORY;
  const workers =
    wanted.workers ?? Math.max(1, Math.min(availableParallelism(), Math.floor(available / MIN_WORKER_MEMORY)));
  const share = Math.floor(available / workers);
  if (wanted.memory === undefined) {
    return { workers, memoryPerWorker: Math.max(MIN_WORKER_MEMORY, Math.min(DEFAULT_WORKER_MEMORY, share)) };
  }
  if (share >= MIN_WORKER_MEMORY) return { workers, memoryPerWorker: share };
  const least = formatBytes(DRIVER_MEMORY + workers * MIN_WORKER_MEMORY);
  throw new ParquetryError(`--memory is too small for ${counted(workers, 'worker')}. Give at least ${least}.`, 'usage');
}

export function assertCount(flag: string, value: number | undefined): void {
  if (value === undefined || (Number.isInteger(value) && value > 0)) return;
  throw new ParquetryError(`${flag} must be a whole number, 1 or more.`, 'usage');
}
