// AssemblyScript, as in spool/assembly, for the rows of a binary COPY. A row is its number of fields, and then each
// field after its length, which is -1 for NULL. Numbers have their highest byte first.

import { addLevel, endLevels, valuesStart } from '../../../spool/assembly/levels';
import { NOT_PLAIN, powerOfTen } from '../../../spool/assembly/values';

/** As in wire.ts. */
enum Wire {
  Bytes,
  Bits,
  Numeric,
  Date,
  Timestamp,
}

/** PostgreSQL counts from the year 2000. */
const DAYS_TO_2000 = 10957;
const MICROSECONDS_TO_2000: i64 = 946684800000000;

let group = 0;

/** A hash of the fields by which rows are grouped. */
export function lastGroup(): i32 {
  return group;
}

function int16(at: i32): i32 {
  return bswap<i16>(load<i16>(at));
}

function int32(at: i32): i32 {
  return bswap<i32>(load<i32>(at));
}

/** Gives the row's end, or -1 if no whole row starts there. `isGrouping` has a byte for each field. */
export function scan(start: i32, limit: i32, width: i32, isGrouping: i32): i32 {
  if (start + 2 > limit || int16(start) !== width) return -1;
  let at = start + 2;
  let hash = 0;
  for (let field = 0; field < width; field++) {
    const length = max(int32(at), 0);
    if (length > limit - at - 4) return -1;
    const end = at + 4 + length;
    if (load<u8>(isGrouping + field)) for (; at < end; at++) hash = (hash ^ load<u8>(at)) * 0x01000193;
    at = end;
  }
  group = hash;
  return at;
}

/** Copies a row, and has `cursor` point at its first field. */
export function place(start: i32, end: i32, into: i32, cursor: i32): void {
  for (let done = 0; done < end - start; done += 16) v128.store(into + done, v128.load(start + done));
  store<i32>(cursor, into + 2);
}

/**
 * Writes the next field of each row as the body of a page, in `size` bytes each, and gives the end. For a value that its
 * type cannot hold, it gives minus its address.
 */
export function encode(cursors: i32, rows: i32, page: i32, wire: i32, size: i32, scale: i32): i32 {
  let out = valuesStart(page, rows);
  let levels = 0;
  let present = 0;
  for (let row = 0; row < rows; row++) {
    const at = load<i32>(cursors + 4 * row) + 4;
    const length = int32(at - 4);
    store<i32>(cursors + 4 * row, at + max(length, 0));
    levels = addLevel(page, row, levels, length >= 0);
    if (length < 0) continue;
    present++;
    if (wire === Wire.Bytes) {
      store<i32>(out, length);
      for (let done = 0; done < length; done += 16) v128.store(out + done, v128.load(at + done), 4);
      out += 4 + length;
      continue;
    }
    const bits = bswap<i64>(load<i64>(at)) >> i64(64 - 8 * length);
    const value = wire === Wire.Bits ? bits : wire === Wire.Numeric ? numeric(at, scale) : sinceEpoch(bits, wire);
    if (wire !== Wire.Bits && value === NOT_PLAIN) return -at;
    store<i64>(out, value);
    out += size;
  }
  endLevels(page, rows, present);
  return out;
}

/** The least and the greatest number stand for the infinities, here and in DuckDB. */
function sinceEpoch(bits: i64, wire: i32): i64 {
  const shift = wire === Wire.Date ? i64(DAYS_TO_2000) : MICROSECONDS_TO_2000;
  const most = wire === Wire.Date ? i64(i32.MAX_VALUE) : i64.MAX_VALUE;
  return bits < -most || bits >= most - shift ? NOT_PLAIN : bits + shift;
}

/** In units of `scale`. It has a count of digits, the first one's power, a sign, a scale, and then digits in base 10,000. */
function numeric(at: i32, scale: i32): i64 {
  const count = int16(at);
  const sign = int16(at + 4);
  if (sign !== 0 && sign !== 0x4000) return NOT_PLAIN;
  let value: i64 = 0;
  for (let index = 0, power = 4 * int16(at + 2) + scale; index < count; index++, power -= 4) {
    const digit = int16(at + 8 + 2 * index);
    if (power <= -4 || power > 18) return NOT_PLAIN;
    value += power >= 0 ? powerOfTen(power) * digit : i64(digit / i32(powerOfTen(-power)));
  }
  return sign ? -value : value;
}
