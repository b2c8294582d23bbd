// Finds the ends of stretches of text, 16 bytes at a time. Every text ends in a zero byte, which stops each `skip`.

/** Given for a place, where the text ends too soon to tell. */
export const INCOMPLETE = -1;

export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const BANG = 0x21;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const AMPERSAND = 0x26;
export const APOSTROPHE = 0x27;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const SEMICOLON = 0x3b;
export const LESS = 0x3c;
export const EQUALS = 0x3d;
export const GREATER = 0x3e;
export const QUESTION = 0x3f;
export const BRACKET = 0x5d;

/** A bit for each ASCII character of names: `-.0-9:`, and then `A-Z_a-z`. */
const NAME_BITS = memory.data<u32>([
  0, 0x07ff6000, 0x87fffffe, 0x07fffffe, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
]);

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}

export function isNameByte(byte: i32): bool {
  return ((load<u32>(NAME_BITS + 4 * (byte >> 5)) >> byte) & 1) !== 0;
}

export function isSpace(byte: i32): bool {
  return byte === SPACE || byte === LF || byte === TAB || byte === CR;
}

function equal(bytes: v128, byte: i32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

function controls(bytes: v128): v128 {
  return i8x16.le_u(bytes, i8x16.splat(0x1f));
}

export function skipName(start: i32): i32 {
  let at = start;
  while (isNameByte(byteAt(at))) at++;
  return at;
}

export function skipSpace(start: i32): i32 {
  return byteAt(start) > SPACE ? start : skipLongSpace(start);
}

function skipLongSpace(start: i32): i32 {
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    const spaces = v128.or(
      v128.or(equal(bytes, SPACE), equal(bytes, LF)),
      v128.or(equal(bytes, TAB), equal(bytes, CR)),
    );
    const stops = i8x16.bitmask(spaces) ^ 0xffff;
    if (stops !== 0) return at + ctz(stops);
    at += 16;
  }
}

export function beforeSpace(start: i32, end: i32): i32 {
  let at = end;
  while (at > start && byteAt(at - 1) <= SPACE) at--;
  return at;
}

/** Passes the bytes that stand for themselves. */
export function skipPlainText(start: i32): i32 {
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    const forbidden = v128.andnot(controls(bytes), v128.or(equal(bytes, TAB), equal(bytes, LF)));
    const markup = v128.or(v128.or(equal(bytes, LESS), equal(bytes, AMPERSAND)), equal(bytes, BRACKET));
    const stops = i8x16.bitmask(v128.or(forbidden, markup));
    if (stops !== 0) return at + ctz(stops);
    at += 16;
  }
}

export function skipPlainAttribute(start: i32): i32 {
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    const quotes = v128.or(equal(bytes, QUOTE), equal(bytes, APOSTROPHE));
    const markup = v128.or(equal(bytes, LESS), equal(bytes, AMPERSAND));
    const stops = i8x16.bitmask(v128.or(v128.or(quotes, markup), controls(bytes)));
    if (stops !== 0) return at + ctz(stops);
    at += 16;
  }
}

/** Passes the bytes that are no control characters. */
export function skipPrintable(start: i32, end: i32): i32 {
  for (let at = start; at < end; at += 16) {
    const stops = i8x16.bitmask(controls(v128.load(at)));
    if (stops !== 0) return min(end, at + ctz(stops));
  }
  return end;
}

/** The first place of the byte, or `end`. */
export function findByte(byte: i32, start: i32, end: i32): i32 {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(equal(v128.load(at), byte));
    if (found !== 0) return min(end, at + ctz(found));
  }
  return end;
}

export function countLines(start: i32, end: i32): i32 {
  let count = 0;
  let at = start;
  for (; at + 16 <= end; at += 16) count += popcnt(i8x16.bitmask(equal(v128.load(at), LF)));
  for (; at < end; at++) count += i32(byteAt(at) === LF);
  return count;
}

export function areEqual(one: i32, other: i32, length: i32): bool {
  for (let at = 0; at < length; at += 16) {
    const differing = i8x16.bitmask(i8x16.eq(v128.load(one + at), v128.load(other + at))) ^ 0xffff;
    if (differing !== 0) return at + ctz(differing) >= length;
  }
  return true;
}
