// Parses values that are written in the one plain way, and that their type holds exactly. DuckDB judges all others.

export const NOT_PLAIN = i64.MIN_VALUE;

const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const COLON = 0x3a;

/** The digits that 64 bits always hold, and that a double does. */
const EXACT_DIGITS = 18;
const DOUBLE_DIGITS = 15;

/** The highest power of ten that a double holds. */
const MAX_PLACES = 22;

const DAYS_TO_1970 = 719468;

// biome-ignore format: a table
const POWERS_OF_FIVE = memory.data<i64>([
  1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625, 1220703125, 6103515625,
  30517578125, 152587890625, 762939453125, 3814697265625, 19073486328125, 95367431640625, 476837158203125,
  2384185791015625,
]);

/** Sixteen bytes from the n-th keep the last n bytes of a vector. */
const LAST_BYTES = memory.data<i64>([0, 0, -1, -1]);

/** What `readNumber` found: the digits as one number, and how many stand before and after the point. */
let digits: i64 = 0;
let whole = 0;
let places = 0;

function powerOfFive(exponent: i32): i64 {
  return load<i64>(POWERS_OF_FIVE + 8 * exponent);
}

function powerOfTen(exponent: i32): i64 {
  return powerOfFive(exponent) << exponent;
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

/** False unless it is like `-12.50`, with no leading zero, and with digits that fit 64 bits. */
function readNumber(start: i32, end: i32): bool {
  const minus = i32(load<u8>(start) === MINUS);
  const first = start + minus;
  const isPlain = u32(end - first - 1) < 16 ? inline.always(readShort(first, end)) : readLong(first, end);
  digits = (digits ^ i64(-minus)) + minus;
  return isPlain && i32(digits === 0) + minus < 2;
}

/** The last `count` bytes before `end` as digits, after zeros. It reads the 16 bytes before `end`. */
function lastDigits(end: i32, count: i32): v128 {
  return v128.and(i8x16.sub(v128.load(end - 16), i8x16.splat(i8(ZERO))), v128.load(LAST_BYTES + count));
}

/** For up to 16 characters, all at once, since a loop over them would end where the processor does not expect. */
function readShort(first: i32, end: i32): bool {
  const length = end - first;
  let lanes = inline.always(lastDigits(end, length));
  const others = i8x16.bitmask(i8x16.gt_u(lanes, i8x16.splat(9)));
  places = 0;
  whole = length;
  if (others) {
    places = 15 - ctz(others);
    whole = length - places - 1;
    if (others & (others - 1) || places === 0 || whole === 0 || load<u8>(first + whole) !== POINT) return false;
    lanes = v128.bitselect(lanes, inline.always(lastDigits(end - 1, length - 1)), v128.load(LAST_BYTES + places));
  }
  const pairs = i16x8.shr_u(i16x8.mul(lanes, i16x8.splat(10 * 256 + 1)), 8);
  const fours = i32x4.dot_i16x8_s(pairs, i32x4.splat(0x10000 + 100));
  const eights = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(fours, fours), i32x4.splat(0x10000 + 10000));
  digits = i64(i32x4.extract_lane(eights, 0)) * 100000000 + i32x4.extract_lane(eights, 1);
  const zero = i32(load<u8>(first) === ZERO);
  whole -= zero;
  return zero * whole === 0;
}

function readLong(first: i32, end: i32): bool {
  digits = 0;
  const point = inline.always(readDigits(first, end));
  const isZero = load<u8>(first) === ZERO;
  if (point === first || (isZero && point > first + 1)) return false;
  whole = isZero ? 0 : point - first;
  places = 0;
  let zeros = 0;
  if (point < end) {
    places = end - point - 1;
    if (load<u8>(point) !== POINT || places === 0 || inline.always(readDigits(point + 1, end)) < end) return false;
    while (isZero && zeros < places && load<u8>(point + 1 + zeros) === ZERO) zeros++;
  }
  return whole + places - zeros <= EXACT_DIGITS;
}

/** In units of its `scale`, of which it may have at most `most`. */
export function parseExact(start: i32, end: i32, most: i64, scale: i32): i64 {
  if (!inline.always(readNumber(start, end)) || places > scale || whole + scale > EXACT_DIGITS) return NOT_PLAIN;
  const value = digits * powerOfTen(scale - places);
  return abs(value) > most ? NOT_PLAIN : value;
}

/** Stores the same in 16 bytes. */
export function parseWide(start: i32, end: i32, precision: i32, scale: i32, into: i32): bool {
  if (!readNumber(start, end) || places > scale || whole + scale > precision) return false;
  store<i64>(into, digits);
  store<i64>(into, digits >> 63, 8);
  for (let left = scale - places; left > 0; left -= 9) {
    let carry: u64 = 0;
    for (let limb = into; limb < into + 16; limb += 4) {
      carry = (carry >> 32) + u64(load<u32>(limb)) * u64(powerOfTen(min(left, 9)));
      store<u32>(limb, u32(carry));
    }
  }
  return true;
}

/** The bits of the nearest double, if that prints back as the number is written. */
export function parseDouble(start: i32, end: i32): i64 {
  if (!inline.always(readNumber(start, end)) || places > MAX_PLACES) return NOT_PLAIN;
  // With few digits both operands are exact, so the quotient is the nearest double.
  const near = reinterpret<i64>(f64(digits) / (f64(powerOfFive(places)) * f64(1 << places)));
  if (whole + places <= DOUBLE_DIGITS) return near;
  return places === 0 ? NOT_PLAIN : corrected(near);
}

/** `near` is a step or two from the nearest double. Its error is small, so it is exact though the products overflow. */
function corrected(near: i64): i64 {
  const unit: i64 = 1 << 52;
  const fraction = near & (unit - 1);
  const shift = 1075 - i32((near >> 52) & 0x7ff) - places;
  if (digits === 0) return near;
  // Beside a power of two, the steps differ in size.
  if (shift < 1 || fraction < 4 || fraction > unit - 4) return abs(digits) < unit ? heldIfShort(near) : NOT_PLAIN;

  const step = powerOfFive(places);
  let error = (unit + fraction) * step - (shift < 64 ? abs(digits) << shift : 0);
  let bits = near;
  for (; 2 * error > step; error -= step) bits--;
  for (; 2 * error < -step; error += step) bits++;
  const printsBack = shift > 62 || 2 * abs(error) < i64(1) << shift;
  return printsBack ? bits : abs(digits) < unit ? heldIfShort(bits) : NOT_PLAIN;
}

/** Zeros at either end do not count among the digits that a double must hold. */
function heldIfShort(bits: i64): i64 {
  return abs(digits) < powerOfTen(DOUBLE_DIGITS) || digits % 10 === 0 ? bits : NOT_PLAIN;
}

export function parseBoolean(start: i32, end: i32): i64 {
  if (end - start === 4 && load<i32>(start) === 0x65757274) return 1;
  return end - start === 5 && load<u8>(start) === 0x66 && load<i32>(start, 1) === 0x65736c61 ? 0 : NOT_PLAIN;
}

/** Past any limit if they are not digits. */
function twoDigits(at: i32): i32 {
  const tens = u32(load<u8>(at)) - ZERO;
  const ones = u32(load<u8>(at, 1)) - ZERO;
  return select(10000, tens * 10 + ones, max(tens, ones) > 9);
}

/** `2024-02-29`, as days since 1970. */
export function parseDate(at: i32, end: i32): i64 {
  if (end - at !== 10 || load<u8>(at, 4) !== MINUS || load<u8>(at, 7) !== MINUS) return NOT_PLAIN;
  const year = 100 * inline.always(twoDigits(at)) + inline.always(twoDigits(at + 2));
  const month = inline.always(twoDigits(at + 5));
  const day = inline.always(twoDigits(at + 8));
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1) return NOT_PLAIN;
  if (day > 28 && day > daysIn(month, year)) return NOT_PLAIN;
  // Counted from March, a leap day is the last of its year.
  const years = u32(year - i32(month <= 2));
  const months = u32(month - 3 + 12 * i32(month <= 2));
  const centuries = (years * 5243) >> 19;
  return (
    i32(365 * years + (years >> 2) - centuries + (centuries >> 2) + (153 * months + 2) / 5) + day - 1 - DAYS_TO_1970
  );
}

function daysIn(month: i32, year: i32): i32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** `2024-02-29 23:59:59.5`, or with a T, as microseconds since 1970. */
export function parseTimestamp(start: i32, end: i32): i64 {
  const decimals = end - start - 20;
  if (decimals < -1 || decimals === 0 || decimals > 6) return NOT_PLAIN;
  const day = parseDate(start, start + 10);
  const gap = load<u8>(start, 10);
  const hour = inline.always(twoDigits(start + 11));
  const minute = inline.always(twoDigits(start + 14));
  const second = inline.always(twoDigits(start + 17));
  if (day === NOT_PLAIN || (gap !== 0x20 && gap !== 0x54) || hour > 23 || minute > 59 || second > 59) return NOT_PLAIN;
  if (load<u8>(start, 13) !== COLON || load<u8>(start, 16) !== COLON) return NOT_PLAIN;
  digits = 0;
  if (decimals > 0 && (load<u8>(start, 19) !== POINT || readDigits(start + 20, end) < end)) return NOT_PLAIN;
  return (day * 86400 + hour * 3600 + minute * 60 + second) * 1000000 + digits * powerOfTen(6 - max(decimals, 0));
}

/** The same with `Z`, `+02`, `+0200` or `+02:00` after it. */
export function parseInstant(start: i32, end: i32): i64 {
  if (end - start < 20) return NOT_PLAIN;
  if (load<u8>(end - 1) === 0x5a) return parseTimestamp(start, end - 1);
  const mark = load<u8>(end - 3);
  const zone = mark === PLUS || mark === MINUS ? end - 3 : mark === COLON ? end - 6 : end - 5;
  const sign = load<u8>(zone);
  const hours = twoDigits(zone + 1);
  const minutes = zone === end - 3 ? 0 : twoDigits(end - 2);
  const local = parseTimestamp(start, zone);
  if (local === NOT_PLAIN || (sign !== PLUS && sign !== MINUS) || hours > 14 || minutes > 59) return NOT_PLAIN;
  return local + i64(sign === PLUS ? -60000000 : 60000000) * (60 * hours + minutes);
}

/** A time in UTC. Oracle puts a blank before the year, and prints nanoseconds. */
export function parsePrintedTime(start: i32, end: i32): i64 {
  const first = start + i32(load<u8>(start) === 0x20);
  let last = end;
  while (last > first + 26 && load<u8>(last - 1) === ZERO) last--;
  return parseTimestamp(first, last);
}
