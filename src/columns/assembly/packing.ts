// A block of packed slots has a header. Then, for every 64 slots, it has a bit for each that is not 0, and those slots.
// Each is stored less the least of them, in as few bytes as the greatest needs.

/** Its fields are the count of slots, the least, and the bytes of each. */
const HEADER_BYTES = 12;

/** Gives the end of the block. */
export function packSlots(slots: i32, count: i32, into: i32): i32 {
  let belowLeast = u32.MAX_VALUE;
  let greatest: u32 = 0;
  for (let at = slots, end = slots + 4 * count; at < end; at += 4) {
    belowLeast = min(belowLeast, load<u32>(at) - 1);
    greatest = max(greatest, load<u32>(at));
  }
  const least = belowLeast + 1;
  const width = (39 - i32(clz(greatest - least))) >> 3;
  store<i32>(into, count);
  store<u32>(into, least, 4);
  store<i32>(into, width, 8);

  let out = into + HEADER_BYTES;
  for (let first = 0; first < count; first += 64) {
    const group = slots + 4 * first;
    let present = inline.always(nonZeros(group, min(64, count - first)));
    store<u64>(out, present);
    for (out += 8; present; present &= present - 1, out += width)
      store<u32>(out, load<u32>(group + 4 * i32(ctz(present))) - least);
  }
  return out;
}

function nonZeros(slots: i32, count: i32): u64 {
  let bits: u64 = 0;
  for (let index = 0; index < count; index += 4)
    bits |= u64(i32x4.bitmask(i32x4.ne(v128.load(slots + 4 * index), i32x4.splat(0)))) << u64(index);
  return bits & (u64.MAX_VALUE >> u64(64 - count));
}

/** Writes the slots of the blocks from `start` to `end` over zeros. */
export function unpackSlots(start: i32, end: i32, into: i32): void {
  let slots = into;
  for (let at = start; at < end; ) {
    const count = load<i32>(at);
    const least = load<u32>(at, 4);
    const width = load<i32>(at, 8);
    const mask = u32((u64(1) << u64(8 * width)) - 1);
    at += HEADER_BYTES;
    for (let first = 0; first < count; first += 64) {
      let present = load<u64>(at);
      for (at += 8; present; present &= present - 1, at += width)
        store<u32>(slots + 4 * (first + i32(ctz(present))), least + (load<u32>(at) & mask));
    }
    slots += 4 * count;
  }
}
