import { MEGABYTE } from './format.js';

/** Few other buffers are in use between row groups, so pages are cheap to collect often. */
const MOST_BYTES = { pages: 8 * MEGABYTE, buffers: 24 * MEGABYTE, vectors: 24 * MEGABYTE };

/** After so many bytes of pages and buffers, a collection takes the old objects too. */
const YOUNG_BYTES = 72 * MEGABYTE;

let collectedYoung = 0;
const spent = { pages: 0, buffers: 0, vectors: 0 };

/**
 * Says that so much memory outside the JavaScript heap is no longer needed. The collector knows nothing of DuckDB's
 * vectors, and lets hundreds of megabytes of buffers pile up. It has an effect only in executors.
 */
export function noteGarbage(bytes: number, kind: keyof typeof spent): void {
  spent[kind] += bytes;
  if (spent[kind] < MOST_BYTES[kind]) return;
  collectedYoung += spent[kind];
  spent[kind] = 0;
  // Buffers that were used only briefly are still young, and collecting the young is much quicker.
  if (kind !== 'vectors' && collectedYoung < YOUNG_BYTES) return void globalThis.gc?.({ type: 'minor' });
  collectedYoung = 0;
  globalThis.gc?.();
}
