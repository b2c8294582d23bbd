// Parquet's hybrid of run lengths and packed bits, for levels and for a dictionary's indexes. Both come as 32-bit numbers.
import { Slot } from '../../columns/kinds';

/** Packed numbers come in groups of eight. */
const GROUP_BYTES = 32;

/** A shorter run saves less than it costs a reader. */
const LEAST_RUN_BITS = 48;

export function listDefinitions(slots: i32, count: i32, definition: i32, into: i32): void {
  for (let offset = 0; offset < 4 * count; offset += 16) {
    const entries = v128.and(v128.load(slots + offset), i32x4.splat(Slot.EntryMask));
    v128.store(into + offset, i32x4.min_s(entries, i32x4.splat(definition)));
  }
}

export function listRepetitions(slots: i32, count: i32, into: i32): void {
  for (let offset = 0; offset < 4 * count; offset += 16) {
    v128.store(into + offset, i32x4.shr_u(v128.load(slots + offset), Slot.RepetitionShift));
  }
}

/** Gives the end of what it wrote. It sets up to eight numbers past the last to 0. */
export function writeHybrid(numbers: i32, count: i32, width: i32, into: i32): i32 {
  const end = numbers + 4 * count;
  v128.store(end, i32x4.splat(0));
  v128.store(end, i32x4.splat(0), 16);
  let out = into;
  let unwritten = numbers;
  for (let at = numbers; at + GROUP_BYTES <= end; ) {
    const repeated = v128.load32_splat(at);
    if (v128.any_true(v128.or(v128.xor(v128.load(at), repeated), v128.xor(v128.load(at, 16), repeated)))) {
      at += GROUP_BYTES;
      continue;
    }
    const stop = runEnd(at, end);
    if (i64((stop - at) >> 2) * width < LEAST_RUN_BITS && stop < end) {
      at += (stop - at) & -GROUP_BYTES;
      continue;
    }
    out = writeRun(load<i32>(at), (stop - at) >> 2, width, writePacked(unwritten, at, width, out));
    at = unwritten = stop;
  }
  return writePacked(unwritten, end, width, out);
}

/** Writes one number that comes `count` times, and gives the end. */
export function writeRun(number: i32, count: i32, width: i32, into: i32): i32 {
  const out = writeVarint(count << 1, into);
  store<i32>(out, number);
  return out + ((width + 7) >> 3);
}

function runEnd(start: i32, end: i32): i32 {
  const repeated = v128.load32_splat(start);
  for (let at = start; at < end; at += 16) {
    const unequal = i32x4.bitmask(i32x4.ne(v128.load(at), repeated));
    if (unequal) return min(at + 4 * ctz(unequal), end);
  }
  return end;
}

function writeVarint(number: u32, into: i32): i32 {
  let out = into;
  let rest = number;
  for (; rest > 0x7f; rest >>= 7) store<u8>(out++, rest | 0x80);
  store<u8>(out, rest);
  return out + 1;
}

/** Only the last run of a page may end inside a group. */
function writePacked(start: i32, end: i32, width: i32, into: i32): i32 {
  if (start === end) return into;
  const groups = (end - start + GROUP_BYTES - 1) / GROUP_BYTES;
  let out = writeVarint((groups << 1) | 1, into);
  const stop = start + groups * GROUP_BYTES;
  if (width === 1) {
    for (let at = start; at < stop; at += GROUP_BYTES) {
      store<u8>(out++, i16x8.bitmask(i16x8.shl(i16x8.narrow_i32x4_s(v128.load(at), v128.load(at, 16)), 15)));
    }
    return out;
  }
  let bits: u64 = 0;
  let held = 0;
  // Two numbers of up to 28 bits fit beside the seven that may be left over.
  for (let at = start; at < stop; at += 8) {
    bits |= (u64(load<u32>(at)) | (u64(load<u32>(at, 4)) << u64(width))) << u64(held);
    held += 2 * width;
    store<u64>(out, bits);
    out += held >> 3;
    bits >>= u64(held & ~7);
    held &= 7;
  }
  return out;
}
