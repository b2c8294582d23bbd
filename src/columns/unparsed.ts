// The kernel keeps as text the entries that it cannot parse. These take them out of a leaf, and put their values back.
import { Physical, Slot } from './kinds.js';
import { memory, type Pool } from './memory.js';
import { type Leaf, newRows, type Rows, slotsOf, wordsAt } from './series.js';

/** A leaf of text, which is NULL wherever the given one is parsed. */
export function unparsedText(leaf: Leaf, pool: Pool): Leaf {
  const [from, slots] = [slotsOf(leaf), newRows(leaf.count, pool)];
  // The parsed entries would pass for places in the heap, so they become empty text.
  const [given, values] = [wordsAt(leaf.values, 2 * leaf.entries), newRows(2 * leaf.entries, pool).fill(0)];
  for (let row = 0; row < from.length; row++) {
    const slot = from[row] as number;
    const entry = slot & Slot.Unparsed ? slot & Slot.EntryMask : 0;
    slots[row] = entry;
    values[2 * entry] = given[2 * entry] as number;
    values[2 * entry + 1] = given[2 * entry + 1] as number;
  }
  const node = { ...leaf.node, type: 'VARCHAR' };
  const addresses = { slots: slots.byteOffset, values: values.byteOffset };
  return { ...leaf, ...addresses, node, physical: Physical.Bytes, hasUnparsed: false };
}

/** A copy of the leaf, in which each unparsed one of `rows` has the value that `parsed` has there. All other rows are NULL. */
export function withParsed(leaf: Leaf, parsed: Leaf, rows: Rows, pool: Pool): Leaf {
  const { bytes } = memory();
  const heapBytes = leaf.heapBytes + parsed.heapBytes;
  const heap = pool.take(heapBytes);
  bytes.copyWithin(heap, leaf.heap, leaf.heap + leaf.heapBytes);
  bytes.copyWithin(heap + leaf.heapBytes, parsed.heap, parsed.heap + parsed.heapBytes);
  const shift = leaf.physical === Physical.Wide ? leaf.heapBytes : 0;

  const [slots, values] = [newRows(leaf.count, pool), newRows(2 * leaf.entries, pool)];
  slots.fill(0);
  values.set(wordsAt(leaf.values, 2 * leaf.entries));
  const [given, parsedSlots, parsedValues] = [
    slotsOf(leaf),
    slotsOf(parsed),
    wordsAt(parsed.values, 2 * parsed.entries),
  ];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as number;
    const slot = given[row] as number;
    slots[row] = slot;
    if (!(slot & Slot.Unparsed)) continue;
    const [entry, found] = [slot & Slot.EntryMask, parsedSlots[row] as number];
    slots[row] = found && entry;
    if (!found) continue;
    values[2 * entry] = (parsedValues[2 * found] as number) + shift;
    values[2 * entry + 1] = parsedValues[2 * found + 1] as number;
  }
  return { ...leaf, slots: slots.byteOffset, values: values.byteOffset, heap, heapBytes, hasUnparsed: false };
}
