// A 64-bit hash of each row. Manifests store sums of these, so they must never change. See ../row-hashes.ts.
import { Physical, Slot } from '../kinds';
import { lengthOf, lowBytes } from './bytes';

export const MIX: u64 = 0xd6e8feb86659fd93;
const OF_NULL: u64 = 0xbf58476d1ce4e5b9;

function scramble(word: u64): u64 {
  const once = (word ^ (word >> 32)) * MIX;
  const twice = (once ^ (once >> 32)) * MIX;
  return twice ^ (twice >> 32);
}

function combine(earlier: u64, hash: u64): u64 {
  return ((earlier ^ (earlier >> 32)) * MIX) ^ hash;
}

/** Not scrambled yet. */
export function hashBytes(start: i32, length: i32): u64 {
  let hash: u64 = 0xe17a1465 ^ (u64(length) * 0xc6a4a7935bd1e995);
  const tail = start + (length & ~7);
  for (let at = start; at < tail; at += 8) hash = (hash ^ load<u64>(at)) * MIX;
  return select<u64>((hash ^ inline.always(lowBytes(load<u64>(tail), length & 7))) * MIX, hash, length & 7);
}

/** The first hash of a float takes -0 for 0, and that of a wide decimal -1 for 0. The second tells them apart. */
function hashValue(physical: i32, value: i64, heap: i32, isSecond: bool): u64 {
  if (physical === Physical.Bytes) return inline.always(hashBytes(heap + i32(value), lengthOf(value)));
  if (physical === Physical.Int64) return value;
  if (physical <= Physical.Int32) return u64(u32(value));
  if (physical === Physical.Double) {
    const number = reinterpret<f64>(value);
    return isSecond ? value >>> 63 : number === 0 ? 0 : isNaN(number) ? 0x7ff8000000000000 : value;
  }
  const single = reinterpret<f32>(i32(value));
  return isSecond ? u64(u32(value) >> 31) : single === 0 ? 0 : isNaN(single) ? 0x7fc00000 : u64(u32(value));
}

function hashWide(at: i32, isNegated: bool): u64 {
  const low = load<u64>(at);
  const high = load<u64>(at, 8);
  return isNegated ? scramble(-low) ^ scramble(~high + u64(low === 0)) : scramble(low) ^ scramble(high);
}

// biome-ignore format: one line
export function hashEntries(physical: i32, values: i32, heap: i32, first: i32, entries: i32, isSecond: bool, into: i32): void {
  for (let entry = 0; entry < first; entry++) store<u64>(into + 8 * entry, OF_NULL);
  for (let entry = first; entry < entries; entry++) {
    const value = load<i64>(values + 8 * entry);
    if (physical === Physical.Wide) store<u64>(into + 8 * entry, hashWide(heap + i32(value), isSecond));
    else store<u64>(into + 8 * entry, inline.always(scramble(inline.always(hashValue(physical, value, heap, isSecond)))));
  }
}

export function startHashes(hashes: i32, count: i32): void {
  const start = scramble(1);
  for (let index = 0; index < count; index++) store<u64>(hashes + 8 * index, start);
}

export function mixEntries(hashes: i32, slots: i32, count: i32, entryHashes: i32): void {
  for (let at = hashes, slot = slots, end = slots + 4 * count; slot < end; slot += 4, at += 8) {
    const hash = load<u64>(entryHashes + 8 * (load<i32>(slot) & Slot.EntryMask));
    store<u64>(at, inline.always(combine(load<u64>(at), hash)));
  }
}

/** Whether each struct is NULL. `slots` are those of its first leaf, and the levels are the struct's own. */
export function mixPresence(hashes: i32, slots: i32, count: i32, definition: i32, repetition: u32): void {
  const ofTrue = scramble(1);
  for (let index = 0, at = hashes; index < count; index++) {
    const slot = load<u32>(slots + 4 * index);
    if (slot >> Slot.RepetitionShift > repetition) continue;
    store<u64>(
      at,
      inline.always(combine(load<u64>(at), select<u64>(ofTrue, 0, i32(slot & Slot.EntryMask) < definition))),
    );
    at += 8;
  }
}

/** Each list's length, and then its items. `items` has a hash for each, and one in the place of a list with none. */
export function mixList(hashes: i32, slots: i32, count: i32, definition: i32, repetition: u32, items: i32): void {
  for (let index = 0, at = hashes, item = items; index < count; at += 8) {
    const level = load<i32>(slots + 4 * index) & Slot.EntryMask;
    let places = 1;
    for (index++; index < count; index++) {
      const repeats = load<u32>(slots + 4 * index) >> Slot.RepetitionShift;
      if (repeats <= repetition) break;
      places += i32(repeats === repetition + 1);
    }
    const length = level > definition ? places : 0;
    let hash = inline.always(combine(load<u64>(at), level < definition ? OF_NULL : inline.always(scramble(length))));
    for (let place = 0; place < length; place++)
      hash = inline.always(combine(hash, inline.always(finish(item + 8 * place))));
    store<u64>(at, hash);
    item += 8 * places;
  }
}

function finish(at: i32): u64 {
  return inline.always(scramble(load<u64>(at)));
}

export function sumHashes(hashes: i32, rows: i32, count: i32): u64 {
  let total: u64 = 0;
  for (let index = 0; index < count; index++) total += inline.always(finish(hashes + 8 * load<i32>(rows + 4 * index)));
  return total;
}
