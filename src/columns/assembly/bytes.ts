// Each of these may touch 16 bytes past what it is given.

export function copyBytes(into: i32, start: i32, length: i32): void {
  v128.store(into, v128.load(start));
  for (let done = 16; done < length; done += 16) v128.store(into + done, v128.load(start + done));
}

/** How many bytes at the start of both are equal. It is `length` or more if all are. */
export function commonLength(one: i32, other: i32, length: i32): i32 {
  let done = 0;
  for (; done < length; done += 16) {
    const unequal = i8x16.bitmask(i8x16.ne(v128.load(one + done), v128.load(other + done)));
    if (unequal) return done + ctz(unequal);
  }
  return done;
}

/** The first `length` bytes of a word, for a length from 0 to 7. */
export function lowBytes(word: u64, length: i32): u64 {
  return word & ((u64(1) << u64(length << 3)) - 1);
}

/** A value in a heap is its offset and, in the high half, its length. */
export function lengthOf(value: i64): i32 {
  return i32(value >> 32);
}
