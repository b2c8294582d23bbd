// Values in PostgreSQL's binary form, where numbers have their highest byte first.
import { NOT_PLAIN } from './values';

/** PostgreSQL counts from the year 2000. */
const DAYS_TO_2000 = 10957;
const MICROSECONDS_TO_2000: i64 = 946684800000000;

export function bigEndian(start: i32, length: i32): i64 {
  return bswap<i64>(load<i64>(start)) >> i64(64 - 8 * length);
}

export function parsePostgresDate(start: i32): i64 {
  return sinceEpoch(bigEndian(start, 4), DAYS_TO_2000, i32.MAX_VALUE);
}

export function parsePostgresTimestamp(start: i32): i64 {
  return inline.always(sinceEpoch(inline.always(bigEndian(start, 8)), MICROSECONDS_TO_2000, i64.MAX_VALUE));
}

/** The least and the greatest number stand for the infinities, here and in DuckDB. */
function sinceEpoch(value: i64, shift: i64, most: i64): i64 {
  return value < -most || value >= most - shift ? NOT_PLAIN : value + shift;
}
