// Values in PostgreSQL's binary form, where numbers have their highest byte first.
import { NOT_PLAIN, powerOfTen } from './values';

/** PostgreSQL counts from the year 2000. */
const DAYS_TO_2000 = 10957;
const MICROSECONDS_TO_2000: i64 = 946684800000000;

export function bigEndian(start: i32, length: i32): i64 {
  return bswap<i64>(load<i64>(start)) >> i64(64 - 8 * length);
}

function int16(at: i32): i32 {
  return bswap<i16>(load<i16>(at));
}

export function parsePostgresDate(start: i32): i64 {
  return sinceEpoch(bigEndian(start, 4), DAYS_TO_2000, i32.MAX_VALUE);
}

export function parsePostgresTimestamp(start: i32): i64 {
  return sinceEpoch(bigEndian(start, 8), MICROSECONDS_TO_2000, i64.MAX_VALUE);
}

/** The least and the greatest number stand for the infinities, here and in DuckDB. */
function sinceEpoch(value: i64, shift: i64, most: i64): i64 {
  return value < -most || value >= most - shift ? NOT_PLAIN : value + shift;
}

/** In units of `scale`. It has a count of digits, the first one's power, a sign, a scale, and then digits in base 10,000. */
export function parsePostgresNumeric(at: i32, scale: i32): i64 {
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
