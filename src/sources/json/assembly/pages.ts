// Sorts a tape's entries by leaf: once to learn how much room each needs, and once to fill it.

import { LEAF_BYTES, Leaf } from './nodes';

function leafOf(leaves: i32, entry: i32): Leaf {
  return changetype<Leaf>(leaves + i32(load<u16>(entry, 2)) * LEAF_BYTES);
}

function valueBytes(leaf: Leaf, entry: i32): i32 {
  if (i32(load<u8>(entry)) < leaf.definition) return 0;
  return leaf.size ? leaf.size : 4 + load<i32>(entry, 4);
}

/** Adds to each leaf's `entries`, and the bytes of its values to `valueAt`. */
export function measure(leaves: i32, start: i32, end: i32): void {
  for (let entry = start; entry < end; ) {
    const leaf = leafOf(leaves, entry);
    const bytes = valueBytes(leaf, entry);
    leaf.entries++;
    leaf.valueAt += bytes;
    entry += 4 + bytes;
  }
}

/** Levels take a byte each. It may overwrite 16 bytes past a leaf's values. */
export function scatter(leaves: i32, start: i32, end: i32): void {
  for (let entry = start; entry < end; ) {
    const leaf = leafOf(leaves, entry);
    const bytes = valueBytes(leaf, entry);
    const into = leaf.valueAt;
    store<u8>(leaf.definitionAt++, load<u8>(entry));
    store<u8>(leaf.repetitionAt++, load<u8>(entry, 1));
    v128.store(into, v128.load(entry, 4));
    for (let done = 16; done < bytes; done += 16) v128.store(into + done, v128.load(entry + done, 4));
    leaf.valueAt = into + bytes;
    entry += 4 + bytes;
  }
}

/** Packs bytes into `width` bits each, in place. It reads and writes whole groups of eight. */
export function packBits(start: i32, count: i32, width: i32): void {
  const mask = (1 << width) - 1;
  for (let at = start, out = start; at < start + count; at += 8, out += width) {
    let bits: u64 = 0;
    for (let place = 0; place < 8; place++) bits |= u64(load<u8>(at + place) & mask) << u64(place * width);
    store<u64>(out, bits);
  }
}
