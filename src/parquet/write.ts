import { setImmediate } from 'node:timers/promises';
import { Pool } from '../columns/memory.js';
import type { Leaf, Rows, Series } from '../columns/series.js';
import { at, pack } from '../support/lists.js';
import { type ColumnChunk, ColumnEncoder } from './column.js';
import { type FileFacts, FileWriter } from './file.js';
import type { FooterEntries } from './footer.js';
import type { Codec } from './pages.js';
import type { Schema } from './schema.js';

const ROW_GROUP_ROWS = 131_072;

/**
 * Row groups are encoded in rounds, one leaf after another, so that a leaf's entries stay in the processor's cache.
 * A round's pages wait in memory, so it has at most so many cells, of which a chunk counts for at least some.
 */
const ROUND = { cells: 24_000_000, leastOfChunk: 2000 };

export interface Format {
  schema: Schema;
  codec: Codec;
  footer?: FooterEntries;
}

interface RowGroup {
  file: number;
  rows: Rows;
  isLast: boolean;
}

/** Writes a file of each of these sets of rows, and gives their facts in the same order. */
export async function writeFiles(
  columns: readonly Series[],
  files: readonly { path: string; rows: Rows }[],
  { schema, codec, footer }: Format,
): Promise<FileFacts[]> {
  const leaves = columns.flatMap((column) => column.leaves);
  const weigh = ({ rows }: RowGroup): number => leaves.length * Math.max(rows.length, ROUND.leastOfChunk);
  const facts: FileFacts[] = [];
  let writer: FileWriter | undefined;
  try {
    for (const round of pack(files.flatMap(cutIntoRowGroups), ROUND.cells, weigh)) {
      const chunks = leaves.map((leaf) => encodeLeaf(leaf, round, codec));
      for (const [index, { file, rows, isLast }] of round.entries()) {
        writer ??= new FileWriter(at(files, file).path, schema);
        const own = chunks.flatMap((ofLeaf) => ofLeaf[index] ?? []);
        if (rows.length > 0) writer.addRowGroup(own, rows.length);
        if (!isLast) continue;
        facts.push(writer.finish(footer));
        writer.close();
        writer = undefined;
      }
      // The compressor's buffers are freed only between turns of the event loop.
      await setImmediate();
    }
    return facts;
  } finally {
    writer?.close();
  }
}

/** Of even length. A file with no rows has one with none, which is not written. */
function cutIntoRowGroups({ rows }: { rows: Rows }, file: number): RowGroup[] {
  const count = Math.max(1, Math.ceil(rows.length / ROW_GROUP_ROWS));
  const edge = (index: number): number => Math.floor((rows.length * index) / count);
  return Array.from({ length: count }, (_, index) => ({
    file,
    rows: rows.subarray(edge(index), edge(index + 1)),
    isLast: index === count - 1,
  }));
}

function encodeLeaf(leaf: Leaf, rowGroups: readonly RowGroup[], codec: Codec): (ColumnChunk | undefined)[] {
  const pool = new Pool();
  try {
    const encoder = new ColumnEncoder(leaf, codec, pool);
    return rowGroups.map(({ rows }) => (rows.length > 0 ? encoder.encode(rows) : undefined));
  } finally {
    pool.release();
  }
}
