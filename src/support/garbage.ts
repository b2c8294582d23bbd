import { MEGABYTE } from './format.js';

const MOST_BYTES = 24 * MEGABYTE;

let spentBytes = 0;

/**
 * Says that so much memory outside the JavaScript heap is no longer needed. The collector knows nothing of DuckDB's,
 * and lets hundreds of megabytes of buffers pile up. It has an effect only in executors.
 */
export function noteGarbage(bytes: number): void {
  spentBytes += bytes;
  if (spentBytes < MOST_BYTES) return;
  spentBytes = 0;
  globalThis.gc?.();
}
