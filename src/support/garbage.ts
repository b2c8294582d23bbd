import { MEGABYTE } from './format.js';

const MOST_BYTES = 24 * MEGABYTE;

/** Of so many collections for buffers, one takes the old objects too. */
const YOUNG_COLLECTIONS = 3;

let collections = 0;
const spent = { buffers: 0, vectors: 0 };

/**
 * Says that so much memory outside the JavaScript heap is no longer needed. The collector knows nothing of DuckDB's
 * vectors, and lets hundreds of megabytes of buffers pile up. It has an effect only in executors.
 */
export function noteGarbage(bytes: number, kind: keyof typeof spent): void {
  spent[kind] += bytes;
  if (spent[kind] < MOST_BYTES) return;
  spent[kind] = 0;
  // Buffers that were used only briefly are still young, and collecting the young is much quicker.
  if (kind === 'buffers' && ++collections % YOUNG_COLLECTIONS > 0) globalThis.gc?.({ type: 'minor' });
  else globalThis.gc?.();
}
