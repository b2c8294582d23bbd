import { setImmediate } from 'node:timers/promises';
import { Dealer } from '../columns/dealer.js';
import { Pool } from '../columns/memory.js';
import type { Held } from '../columns/row-buffer.js';
import type { Leaf, Rows } from '../columns/series.js';
import { MEGABYTE } from '../support/format.js';
import { noteGarbage } from '../support/garbage.js';
import { groupBy, pack, sum } from '../support/lists.js';
import { ColumnEncoder } from './column.js';
import type { FileWriter } from './file.js';
import type { Codec } from './pages.js';

/** No row group has more. */
export const ROW_GROUP_ROWS = 131_072;

/**
 * Row groups are encoded in rounds, one leaf after another, so that a leaf's entries stay in the processor's cache.
 * A round's pages wait in memory, which `bytes` bounds, and `rows` bounds the memory for dealing them.
 * `rowGroups` keeps a round short, so that its garbage is collected early.
 */
const ROUND = { bytes: 40 * MEGABYTE, rows: 4 * ROW_GROUP_ROWS, rowGroups: 256 };

/** Pages that outgrow their room must be moved, so they get so many times the guess at their size. */
const PAGE_ROOM = 1.5;

/** The headers of a column chunk's pages, and its entry in the footer. */
const CHUNK_BYTES = 150;

/** Rows for a file. No two shares have the same file. */
export interface Share {
  file: FileWriter;
  rows: Rows;
}

/** Encodes each share of the columns' rows as row groups of its file. */
export async function writeRows(
  { columns, rowCount }: Omit<Held, 'pool'>,
  shares: readonly Share[],
  codec: Codec,
): Promise<void> {
  const leaves = columns.flatMap((column) => column.leaves);
  const rowBytes = sum(leaves, likelyBytes) / rowCount;
  const weigh = ({ rows }: Share): number => Math.ceil(rows.length * rowBytes) + CHUNK_BYTES * leaves.length;
  const fractionOfRound = (share: Share): number =>
    Math.max(weigh(share) / ROUND.bytes, share.rows.length / ROUND.rows, 1 / ROUND.rowGroups);
  // A row group must know where it starts, so a round has at most one for each file.
  for (const wave of groupBy(shares.flatMap(cutIntoRowGroups), ({ place }) => place).values()) {
    for (const round of pack(wave, 1, fractionOfRound)) {
      writeRound({ leaves, rowCount }, round, weigh, codec);
      // The compressor's buffers are freed only between turns of the event loop.
      await setImmediate();
    }
  }
}

/** A guess at what a leaf takes in a file. */
function likelyBytes({ count, entries, heapBytes }: Leaf): number {
  return count + 3 * entries + heapBytes / 4;
}

/** Of even length. */
function cutIntoRowGroups({ file, rows }: Share): (Share & { place: number })[] {
  const count = Math.ceil(rows.length / ROW_GROUP_ROWS);
  const edge = (place: number): number => Math.floor((rows.length * place) / count);
  return Array.from({ length: count }, (_, place) => ({
    file,
    place,
    rows: rows.subarray(edge(place), edge(place + 1)),
  }));
}

function writeRound(
  { leaves, rowCount }: { leaves: readonly Leaf[]; rowCount: number },
  round: Share[],
  weigh: (share: Share) => number,
  codec: Codec,
): void {
  const [output, work] = [new Pool(), new Pool()];
  try {
    const started = round.map((share) => {
      const region = output.region();
      region.reserve(Math.ceil(PAGE_ROOM * weigh(share)));
      return { ...share, group: share.file.startRowGroup(codec, region) };
    });
    const dealer = new Dealer(
      round.map(({ rows }) => rows),
      rowCount,
      output,
    );
    for (const given of leaves) {
      const { leaf, stretchOf } = dealer.deal(given, work);
      const encoder = new ColumnEncoder(leaf, work);
      for (const [hand, { group }] of started.entries()) encoder.encode(stretchOf(hand), group);
      work.release();
    }
    for (const { file, rows, group } of started) file.addRowGroup(group, rows.length);
    noteGarbage(
      sum(started, ({ group }) => group.pages.length),
      'pages',
    );
  } finally {
    work.release();
    output.release();
  }
}
