// Columns as they are held between a source and the encoder: a dictionary of entries, and a slot for each place.
import { ParquetryError } from '../support/errors.js';
import { kernel } from './kernel.js';
import { type Physical, Slot } from './kinds.js';
import { memory, Pool, type Region } from './memory.js';
import type { PackedSlots } from './packed-slots.js';
import type { ScalarNode, TypeNode } from './tree.js';

/** `slots`, `values` and `heap` are addresses. See kinds.ts for what lies there. */
export interface Leaf {
  node: ScalarNode;
  physical: Physical;
  slots: number | PackedSlots;
  count: number;
  /** Eight bytes for each of `entries`, which include those that stand for NULL. */
  values: number;
  entries: number;
  heap: number;
  heapBytes: number;
  /** Whether equal values may have many entries, since looking for repeats did not pay. */
  isVaried: boolean;
  /** Whether any slot has the bit `Slot.Unparsed`. */
  hasUnparsed: boolean;
}

/** The values of one column. */
export interface Series {
  node: TypeNode;
  leaves: Leaf[];
}

/** The numbers of some rows, as a view of the shared memory. */
export type Rows = Int32Array;

export function newRows(count: number, pool: Pool): Rows {
  return wordsAt(pool.take(4 * count), count);
}

export function allRows(count: number, pool: Pool): Rows {
  const rows = newRows(count, pool);
  for (let row = 0; row < count; row++) rows[row] = row;
  return rows;
}

export function wordsAt(address: number, count: number): Int32Array {
  return memory().words.subarray(address / 4, address / 4 + count);
}

/** The address of a leaf's slots. Those that are packed stay so, if they can be unpacked into a pool for `work`. */
export function slotsAt({ slots }: Leaf, work?: Pool): number {
  return typeof slots === 'number' ? slots : slots.unpack(work);
}

export function slotsOf(leaf: Leaf): Int32Array {
  return wordsAt(slotsAt(leaf), leaf.count);
}

export function onlyLeaf({ node, leaves: [leaf] }: Series): Leaf {
  if (!leaf || node.is !== 'scalar') throw new Error('a nested column has no single leaf');
  return leaf;
}

export function seriesOf(leaf: Leaf): Series {
  return { node: leaf.node, leaves: [leaf] };
}

/** The bytes of an entry that lies in the heap. */
export function bytesOf({ values, heap }: Leaf, entry: number): Buffer {
  const { bytes, words } = memory();
  const start = heap + (words[values / 4 + 2 * entry] as number);
  return bytes.subarray(start, start + (words[values / 4 + 2 * entry + 1] as number));
}

/** One row of a column of text. */
export function textAt(leaf: Leaf, row: number): string | null {
  const entry = (memory().words[slotsAt(leaf) / 4 + row] as number) & Slot.EntryMask;
  return entry === 0 ? null : bytesOf(leaf, entry).toString();
}

/** Each value of a column of text, at least once. */
export function textsOf(leaf: Leaf): string[] {
  const first = leaf.node.definition;
  return Array.from({ length: leaf.entries - first }, (_, index) => bytesOf(leaf, first + index).toString());
}

/** Gives a function that copies the slots of some rows into a region, and gives their count. */
export function slotPicker(leaf: Leaf, pool: Pool): (rows: Rows, into: Region) => number {
  const { findRows, countSlots, gather } = kernel();
  const slots = slotsAt(leaf, pool);
  const starts = leaf.node.repetition > 0 ? pool.take(4 * leaf.count + 4) : 0;
  if (starts) findRows(slots, leaf.count, starts);
  return (rows, into) => {
    const count = starts ? countSlots(starts, rows.byteOffset, rows.length) : rows.length;
    if (count > 2 ** 28) throw new ParquetryError('its lists are too long to be held in memory. Store fewer items.');
    gather(slots, starts, rows.byteOffset, rows.length, into.reserve(4 * count));
    return count;
  };
}

/** A column of these rows, which shares the entries of the given one. */
export function pickRows({ node, leaves }: Series, rows: Rows, pool: Pool): Series {
  return {
    node,
    leaves: leaves.map((leaf) => {
      const [slots, work] = [pool.region(), new Pool()];
      try {
        const count = slotPicker(leaf, work)(rows, slots);
        return { ...leaf, slots: slots.address, count, isVaried: leaf.isVaried && 2 * leaf.entries > count };
      } finally {
        work.release();
      }
    }),
  };
}
