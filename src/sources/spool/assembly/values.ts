// Reads values that are written in the one plain way, and that their type holds exactly. DuckDB judges all others.

export const NOT_PLAIN = i64.MIN_VALUE;

/** As in plain.ts. */
export enum Kind {
  Exact,
  Double,
  Date,
  Timestamp,
  Instant,
}

const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const COLON = 0x3a;

/** The digits that 64 bits always hold, and that a double does. */
const EXACT_DIGITS = 18;
const DOUBLE_DIGITS = 15;

const DAYS_TO_1970 = 719468;
const POWERS = memory.data<i64>([
  1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000, 100000000000, 1000000000000,
  10000000000000, 100000000000000, 1000000000000000, 10000000000000000, 100000000000000000, 1000000000000000000,
]);

/** The digits that `readDigits` has passed, as one number. */
let digits: i64 = 0;

/** The value's bits. An exact number is counted in units of its `scale`, and is at most `most` of them. */
export function parse(start: i32, end: i32, kind: i32, most: i64, scale: i32): i64 {
  if (kind <= Kind.Double) return parseNumber(start, end, kind === Kind.Double, most, scale);
  if (kind === Kind.Date) return end - start === 10 ? parseDay(start) : NOT_PLAIN;
  return parseTimestamp(start, kind === Kind.Instant ? beforeUtcMark(start, end) : end);
}

export function powerOfTen(exponent: i32): i64 {
  return load<i64>(POWERS + 8 * exponent);
}

function readDigits(start: i32, end: i32): i32 {
  let at = start;
  let value = digits;
  for (; at < end; at++) {
    const digit = u32(load<u8>(at)) - ZERO;
    if (digit > 9) break;
    value = value * 10 + digit;
  }
  digits = value;
  return at;
}

function parseNumber(start: i32, end: i32, isDouble: bool, most: i64, scale: i32): i64 {
  const isNegative = load<u8>(start) === MINUS;
  const first = start + i32(isNegative);
  digits = 0;
  const point = readDigits(first, end);
  const isZero = load<u8>(first) === ZERO;
  if (point === first || (isZero && point > first + 1)) return NOT_PLAIN;
  let places = 0;
  if (point < end) {
    places = end - point - 1;
    if (load<u8>(point) !== POINT || places === 0 || readDigits(point + 1, end) < end) return NOT_PLAIN;
  }
  if (isNegative && digits === 0) return NOT_PLAIN;
  const whole = isZero ? 0 : point - first;
  const signed = isNegative ? -digits : digits;
  // Both operands are exact, so the quotient is the nearest double.
  if (isDouble)
    return whole + places > DOUBLE_DIGITS ? NOT_PLAIN : reinterpret<i64>(f64(signed) / f64(powerOfTen(places)));
  if (places > scale || whole + scale > EXACT_DIGITS) return NOT_PLAIN;
  const factor = powerOfTen(scale - places);
  return digits * factor > most ? NOT_PLAIN : signed * factor;
}

/** Past any limit if they are not digits. */
function twoDigits(at: i32): i32 {
  const tens = u32(load<u8>(at)) - ZERO;
  const ones = u32(load<u8>(at, 1)) - ZERO;
  return tens > 9 || ones > 9 ? 10000 : tens * 10 + ones;
}

/** `2024-02-29`, as days since 1970. */
function parseDay(at: i32): i64 {
  const year = 100 * twoDigits(at) + twoDigits(at + 2);
  const month = twoDigits(at + 5);
  const day = twoDigits(at + 8);
  if (load<u8>(at, 4) !== MINUS || load<u8>(at, 7) !== MINUS) return NOT_PLAIN;
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > daysIn(month, year)) return NOT_PLAIN;
  // Counted from March, a leap day is the last of its year.
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day - 1 - DAYS_TO_1970;
}

function daysIn(month: i32, year: i32): i32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** `2024-02-29 23:59:59.5`, or with a T, as microseconds since 1970. */
function parseTimestamp(start: i32, end: i32): i64 {
  const places = end - start - 20;
  if (places < -1 || places === 0 || places > 6) return NOT_PLAIN;
  const day = parseDay(start);
  const gap = load<u8>(start, 10);
  const hour = twoDigits(start + 11);
  const minute = twoDigits(start + 14);
  const second = twoDigits(start + 17);
  if (day === NOT_PLAIN || (gap !== 0x20 && gap !== 0x54) || hour > 23 || minute > 59 || second > 59) return NOT_PLAIN;
  if (load<u8>(start, 13) !== COLON || load<u8>(start, 16) !== COLON) return NOT_PLAIN;
  digits = 0;
  if (places > 0 && (load<u8>(start, 19) !== POINT || readDigits(start + 20, end) < end)) return NOT_PLAIN;
  return (day * 86400 + hour * 3600 + minute * 60 + second) * 1000000 + digits * powerOfTen(6 - max(places, 0));
}

/** Where a closing `Z` or `+00` starts. Without one, the text is taken for empty. */
function beforeUtcMark(start: i32, end: i32): i32 {
  if (load<u8>(end - 1) === 0x5a) return end - 1;
  return load<u8>(end - 3) === 0x2b && twoDigits(end - 2) === 0 ? end - 3 : start;
}
