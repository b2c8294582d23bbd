// The PLAIN encoding of a list of entries, for a dictionary page or a data page.
import { copyBytes, lengthOf } from '../../columns/assembly/bytes';
import { Physical } from '../../columns/kinds';

/** What these entries take of their heap. */
export function heapBytes(values: i32, entries: i32, count: i32): f64 {
  let total: i64 = 0;
  for (let at = entries, end = entries + 4 * count; at < end; at += 4)
    total += load<i32>(values + 8 * load<i32>(at), 4);
  return f64(total);
}

/**
 * Brings the bytes of these entries into the cache. One partition's values lie far apart, and this loop waits for many
 * at once, where one that copies them would wait for each in turn.
 */
export function preloadHeap(values: i32, heap: i32, entries: i32, count: i32): i32 {
  let total = 0;
  for (let at = entries, end = entries + 4 * count; at < end; at += 4) {
    const value = load<i64>(values + 8 * load<i32>(at));
    const start = heap + i32(value);
    total += load<u8>(start) + load<u8>(start + inline.always(lengthOf(value)));
  }
  return total;
}

/** Gives the end of what it wrote. */
export function writePlain(physical: i32, values: i32, heap: i32, entries: i32, count: i32, into: i32): i32 {
  const end = entries + 4 * count;
  let out = into;
  if (physical === Physical.Int64 || physical === Physical.Double) {
    for (let at = entries; at < end; at += 4, out += 8) store<i64>(out, load<i64>(values + 8 * load<i32>(at)));
  } else if (physical === Physical.Int32 || physical === Physical.Float) {
    for (let at = entries; at < end; at += 4, out += 4) store<i32>(out, load<i32>(values + 8 * load<i32>(at)));
  } else if (physical === Physical.Bytes) {
    for (let at = entries; at < end; at += 4) {
      const value = load<i64>(values + 8 * load<i32>(at));
      const length = inline.always(lengthOf(value));
      store<i32>(out, length);
      inline.always(copyBytes(out + 4, heap + i32(value), length));
      out += 4 + length;
    }
  } else if (physical === Physical.Wide) {
    for (let at = entries; at < end; at += 4, out += 16) {
      const value = v128.load(heap + load<i32>(values + 8 * load<i32>(at)));
      v128.store(out, i8x16.shuffle(value, value, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    }
  } else {
    out += (count + 7) >> 3;
    memory.fill(into, 0, out - into);
    for (let index = 0; index < count; index++) {
      const bit = load<i32>(values + 8 * load<i32>(entries + 4 * index)) & 1;
      store<u8>(into + (index >> 3), load<u8>(into + (index >> 3)) | (bit << (index & 7)));
    }
  }
  return out;
}
