import { kernel } from './kernel.js';
import { Pool } from './memory.js';
import { type Leaf, newRows, type Rows, slotsAt, slotsOf } from './series.js';

/** Rows that agree in some leaves. Equal rows may lie in several groups, but one group never has unequal slots. */
export interface Groups {
  /** The first row of each. */
  firsts: Rows;
  /** By row, the number of its group; 0 for a row that was not asked about. */
  ofRow: Rows;
}

/** Groups `rows`, out of `rowCount` in all. */
export function groupRows(leaves: readonly Leaf[], rows: Rows, rowCount: number, pool: Pool): Groups {
  if (leaves.some(({ node, isVaried }) => node.repetition > 0 || isVaried)) return singleRows(rows, rowCount, pool);

  const groups = { firsts: newRows(rows.length, pool), ofRow: newRows(rowCount, pool).fill(0) };
  groups.firsts.set(rows.subarray(0, 1));
  let count = Math.min(1, rows.length);
  for (const leaf of leaves) count = split(groups, count, leaf, rows);
  return { ...groups, firsts: groups.firsts.subarray(0, count) };
}

/** A leaf of timestamps in which those of one period have the same slot. It is only for grouping, since it has no values. */
export function byPeriod(leaf: Leaf, seconds: number, pool: Pool): Leaf {
  const [slots, work] = [pool.take(4 * leaf.count), new Pool()];
  try {
    const entries = kernel().numberPeriods(slotsAt(leaf, work), leaf.count, leaf.values, seconds, slots);
    return { ...leaf, slots, entries, values: 0, isVaried: false };
  } finally {
    work.release();
  }
}

/** A group for each row. */
export function singleRows(rows: Rows, rowCount: number, pool: Pool): Groups {
  const ofRow = newRows(rowCount, pool).fill(0);
  for (let index = 0; index < rows.length; index++) ofRow[rows[index] as number] = index;
  return { firsts: rows, ofRow };
}

/** Splits each group by a leaf's entries, and gives the new number of groups. */
function split({ firsts, ofRow }: Groups, groupCount: number, leaf: Leaf, rows: Rows): number {
  const most = Math.min(rows.length, groupCount * leaf.entries);
  const shift = Math.clz32(2 * most + 1);
  const work = new Pool();
  try {
    const table = newRows(2 ** (32 - shift), work).fill(-1);
    const lists = [slotsAt(leaf, work), ofRow.byteOffset, firsts.byteOffset, table.byteOffset];
    return kernel().splitGroups(rows.byteOffset, rows.length, ...lists, shift, work.take(8 * most));
  } finally {
    work.release();
  }
}

/** Deals rows out by their groups, and keeps their order. A group whose hand is below zero is left out. */
export function dealRows(rows: Rows, ofRow: Rows, handOfGroup: Int32Array, hands: number, pool: Pool): Rows[] {
  const [dealt, next] = [newRows(rows.length, pool), newRows(hands + 2, pool).fill(0)];
  const lists = [ofRow, pool.copy(handOfGroup), next, dealt].map(({ byteOffset }) => byteOffset);
  kernel().dealRows(rows.byteOffset, rows.length, hands, ...lists);
  return Array.from({ length: hands }, (_, hand) => dealt.subarray(next[hand], next[hand + 1]));
}

/** Those of `rows` for which a leaf has a value, or with `isWanted` false, has none. */
export function rowsWithValue(leaf: Leaf, rows: Rows, isWanted: boolean, pool: Pool): Rows {
  const slots = slotsOf(leaf);
  const chosen = newRows(rows.length + 1, pool);
  let count = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as number;
    chosen[count] = row;
    count += Number((slots[row] !== 0) === isWanted);
  }
  return chosen.subarray(0, count);
}
