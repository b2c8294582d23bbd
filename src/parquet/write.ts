import { setImmediate } from 'node:timers/promises';
import { Pool } from '../columns/memory.js';
import type { Leaf, Rows, Series } from '../columns/series.js';
import { noteGarbage } from '../support/garbage.js';
import { at, pack, sum } from '../support/lists.js';
import { type ColumnChunk, ColumnEncoder } from './column.js';
import type { FileWriter } from './file.js';
import type { Codec } from './pages.js';

/** No row group has more. */
export const ROW_GROUP_ROWS = 131_072;

/**
 * Row groups are encoded in rounds, one leaf after another, so that a leaf's entries stay in the processor's cache.
 * A round's pages wait in memory, so it has at most so many cells, of which a chunk counts for at least some.
 */
const ROUND = { cells: 6_000_000, leastOfChunk: 2000 };

/** Rows for a file. */
export interface Share {
  file: FileWriter;
  rows: Rows;
}

/** Encodes each share of the columns' rows as row groups of its file. */
export async function writeRows(columns: readonly Series[], shares: readonly Share[], codec: Codec): Promise<void> {
  const leaves = columns.flatMap((column) => column.leaves);
  const weigh = ({ rows }: Share): number => leaves.length * Math.max(rows.length, ROUND.leastOfChunk);
  for (const round of pack(shares.flatMap(cutIntoRowGroups), ROUND.cells, weigh)) {
    const chunks = leaves.map((leaf) => encodeLeaf(leaf, round, codec));
    for (const [index, { file, rows }] of round.entries()) {
      file.addRowGroup(
        chunks.map((ofLeaf) => at(ofLeaf, index)),
        rows.length,
      );
    }
    noteGarbage(sum(chunks.flat(), ({ pages }) => pages.bytes));
    // The compressor's buffers are freed only between turns of the event loop.
    await setImmediate();
  }
}

/** Of even length. */
function cutIntoRowGroups({ file, rows }: Share): Share[] {
  const count = Math.ceil(rows.length / ROW_GROUP_ROWS);
  const edge = (index: number): number => Math.floor((rows.length * index) / count);
  return Array.from({ length: count }, (_, index) => ({ file, rows: rows.subarray(edge(index), edge(index + 1)) }));
}

function encodeLeaf(leaf: Leaf, rowGroups: readonly Share[], codec: Codec): ColumnChunk[] {
  const pool = new Pool();
  try {
    const encoder = new ColumnEncoder(leaf, codec, pool);
    return rowGroups.map(({ rows }) => encoder.encode(rows));
  } finally {
    pool.release();
  }
}
