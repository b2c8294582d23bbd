// Finds the least and the greatest entry of a column chunk, in the orders that parquet.thrift lays down.
import { commonLength, lengthOf, lowBytes } from '../../columns/assembly/bytes';
import { Physical } from '../../columns/kinds';

/** 0 while there is none. */
let least = 0;
let greatest = 0;

export function resetBounds(): void {
  least = greatest = 0;
}

export function leastEntry(): i32 {
  return least;
}

export function greatestEntry(): i32 {
  return greatest;
}

/** Widens the bounds to hold these entries. A NaN then lies at one end. */
export function findBounds(physical: i32, values: i32, heap: i32, entries: i32, count: i32): void {
  if (count === 0) return;
  if (!least) least = greatest = load<i32>(entries);
  // The usual kinds get a loop of their own, which need not ask for the kind.
  if (physical <= Physical.Int64) inline.always(widenBounds(Physical.Int64, values, heap, entries, count));
  else if (physical === Physical.Double) inline.always(widenBounds(Physical.Double, values, heap, entries, count));
  else if (physical === Physical.Bytes) inline.always(widenBounds(Physical.Bytes, values, heap, entries, count));
  else widenBounds(physical, values, heap, entries, count);
}

function widenBounds(physical: i32, values: i32, heap: i32, entries: i32, count: i32): void {
  let low = sortKey(physical, load<i64>(values + 8 * least), heap);
  let high = sortKey(physical, load<i64>(values + 8 * greatest), heap);
  const hasTies = physical >= Physical.Bytes;
  for (let at = entries, end = entries + 4 * count; at < end; at += 4) {
    const entry = load<i32>(at);
    const value = load<i64>(values + 8 * entry);
    const key = inline.always(sortKey(physical, value, heap));
    if (key > low && key < high) continue;
    if (key < low || (key === low && hasTies && isBefore(physical, value, load<i64>(values + 8 * least), heap))) {
      least = entry;
      low = key;
    }
    if (key > high || (key === high && hasTies && isBefore(physical, load<i64>(values + 8 * greatest), value, heap))) {
      greatest = entry;
      high = key;
    }
  }
}

export function countNans(physical: i32, values: i32, entries: i32, count: i32): i32 {
  let nans = 0;
  for (let at = entries, end = entries + 4 * count; at < end; at += 4) {
    const value = values + 8 * load<i32>(at);
    nans += i32(physical === Physical.Float ? isNaN(load<f32>(value)) : isNaN(load<f64>(value)));
  }
  return nans;
}

/** A signed number that sorts as the value does. For one in the heap, it stands only for the first eight bytes. */
function sortKey(physical: i32, value: i64, heap: i32): i64 {
  if (physical <= Physical.Int64) return value;
  if (physical === Physical.Wide) return load<i64>(heap + i32(value), 8);
  if (physical === Physical.Bytes) {
    const length = inline.always(lengthOf(value));
    const word = load<u64>(heap + i32(value));
    return i64(bswap<u64>(select<u64>(word, inline.always(lowBytes(word, length & 7)), length >= 8))) ^ i64.MIN_VALUE;
  }
  const bits = physical === Physical.Float ? value << 32 : value;
  return bits ^ ((bits >> 63) >>> 1);
}

/** For values with the same key. */
function isBefore(physical: i32, one: i64, other: i64, heap: i32): bool {
  const first = heap + i32(one);
  const second = heap + i32(other);
  if (physical === Physical.Wide) return load<u64>(first) < load<u64>(second);
  const length = min(inline.always(lengthOf(one)), inline.always(lengthOf(other)));
  const same = inline.always(commonLength(first, second, length));
  return same >= length ? lengthOf(one) < lengthOf(other) : load<u8>(first + same) < load<u8>(second + same);
}
