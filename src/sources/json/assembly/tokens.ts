// JSON's grammar. Each function takes where a token starts and gives where it ends, or REFUSED.
// A record ends in LF, which stops every loop here.

export const REFUSED = -1;

export const LF: u8 = 0x0a;
export const CR: u8 = 0x0d;
export const QUOTE: u8 = 0x22;
export const COMMA: u8 = 0x2c;
export const COLON: u8 = 0x3a;
export const OPEN_LIST: u8 = 0x5b;
export const CLOSE_LIST: u8 = 0x5d;
export const OPEN_OBJECT: u8 = 0x7b;
export const CLOSE_OBJECT: u8 = 0x7d;
const MINUS: u8 = 0x2d;
const BACKSLASH: u8 = 0x5c;

/** Four letters each, as one number. FALSE leaves out the first. */
export const NULL = 0x6c6c756e;
export const TRUE = 0x65757274;
export const FALSE = 0x65736c61;

/** As in scanner.ts. */
const MAX_DEPTH = 64;

/** Where the text that `unquote` wrote ends. */
export let unquotedEnd = 0;

export function skipSpace(start: i32): i32 {
  let at = start;
  for (let byte = load<u8>(at); byte <= 0x20 && (byte === 0x20 || byte === CR || byte === 0x09); )
    byte = load<u8>(++at);
  return at;
}

/** A bit for each byte that does not stand for itself in a string. */
function stopsIn(block: v128): i32 {
  const marks = v128.or(i8x16.eq(block, i8x16.splat(QUOTE)), i8x16.eq(block, i8x16.splat(BACKSLASH)));
  return i8x16.bitmask(v128.or(marks, i8x16.lt_u(block, i8x16.splat(0x20))));
}

export function plainTextEnd(start: i32): i32 {
  let at = start;
  while (true) {
    const stops = inline.always(stopsIn(v128.load(at)));
    if (stops) return at + ctz(stops);
    at += 16;
  }
}

/** Writes a string's text, and may overwrite 16 bytes past it. */
export function unquote(start: i32, into: i32): i32 {
  let at = start + 1;
  let out = into;
  while (true) {
    const block = v128.load(at);
    const stops = stopsIn(block);
    const length = ctz(stops | 0x10000);
    v128.store(out, block);
    at += length;
    out += length;
    if (!stops) continue;
    if (load<u8>(at) !== BACKSLASH) break;
    const code = escapedCode(at);
    if (code < 0) return REFUSED;
    at += load<u8>(at, 1) !== 0x75 ? 2 : code > 0xffff ? 12 : 6;
    out = storeUtf8(code, out);
  }
  unquotedEnd = out;
  return load<u8>(at) === QUOTE ? at + 1 : REFUSED;
}

/** Below zero for no character. Half of a surrogate pair is none. */
function escapedCode(at: i32): i32 {
  const letter = load<u8>(at, 1);
  if (letter === QUOTE || letter === BACKSLASH || letter === 0x2f) return letter;
  if (letter === 0x62) return 0x08;
  if (letter === 0x66) return 0x0c;
  if (letter === 0x6e) return LF;
  if (letter === 0x72) return CR;
  if (letter === 0x74) return 0x09;
  const first = codeUnit(at);
  if ((first & ~0x7ff) !== 0xd800) return first;
  const second = codeUnit(at + 6);
  return first < 0xdc00 && (second & ~0x3ff) === 0xdc00
    ? 0x10000 + ((first & 0x3ff) << 10) + (second & 0x3ff)
    : REFUSED;
}

/** Of a backslash, a `u` and four hex digits. */
function codeUnit(at: i32): i32 {
  if (load<u16>(at) !== 0x755c) return REFUSED;
  let unit = 0;
  for (let place = 2; place < 6; place++) {
    const byte: u32 = load<u8>(at + place);
    if (byte - 0x30 > 9 && (byte | 0x20) - 0x61 > 5) return REFUSED;
    unit = (unit << 4) | ((byte & 15) + 9 * (byte >> 6));
  }
  return unit;
}

function storeUtf8(code: i32, into: i32): i32 {
  const more = i32(code > 0x7f) + i32(code > 0x7ff) + i32(code > 0xffff);
  store<u8>(into, (more ? 0xff80 >> more : 0) | (code >> (6 * more)));
  for (let place = 1; place <= more; place++) store<u8>(into + place, 0x80 | ((code >> (6 * (more - place))) & 0x3f));
  return into + more + 1;
}

/** Of one digit or more. */
function skipDigits(start: i32): i32 {
  let at = start;
  while (u32(load<u8>(at)) - 0x30 < 10) at++;
  return at > start ? at : REFUSED;
}

export function skipNumber(start: i32): i32 {
  const first = start + i32(load<u8>(start) === MINUS);
  let at = load<u8>(first) === 0x30 ? first + 1 : skipDigits(first);
  if (at >= 0 && load<u8>(at) === 0x2e) at = skipDigits(at + 1);
  if (at < 0 || (load<u8>(at) | 0x20) !== 0x65) return at;
  return skipDigits(at + 1 + i32(load<u8>(at, 1) === MINUS || load<u8>(at, 1) === 0x2b));
}

/** Python writes NaN and Infinity. */
function skipWord(at: i32): i32 {
  if (load<i32>(at) === NULL || load<i32>(at) === TRUE) return at + 4;
  if (load<u8>(at) === 0x66 && load<i32>(at, 1) === FALSE) return at + 5;
  if ((load<i32>(at) & 0xffffff) === 0x4e614e) return at + 3;
  const unsigned = at + i32(load<u8>(at) === MINUS);
  return load<i64>(unsigned) === load<i64>(INFINITY) ? unsigned + 8 : REFUSED;
}

const INFINITY = memory.data<u8>([0x49, 0x6e, 0x66, 0x69, 0x6e, 0x69, 0x74, 0x79]);

/** Any value. Its strings are written to `scratch`. */
export function skipValue(start: i32, depth: i32, scratch: i32): i32 {
  const opener = load<u8>(start);
  if (opener === QUOTE) return unquote(start, scratch);
  if (opener !== OPEN_LIST && opener !== OPEN_OBJECT) return max(skipNumber(start), skipWord(start));
  if (depth === MAX_DEPTH) return REFUSED;
  const closer = opener + 2;
  let at = skipSpace(start + 1);
  if (load<u8>(at) === closer) return at + 1;
  while (true) {
    if (opener === OPEN_OBJECT) at = load<u8>(at) === QUOTE ? pastColon(unquote(at, scratch)) : REFUSED;
    if (at >= 0) at = skipValue(at, depth + 1, scratch);
    if (at < 0) return REFUSED;
    at = skipSpace(at);
    if (load<u8>(at) !== COMMA) break;
    at = skipSpace(at + 1);
  }
  return load<u8>(at) === closer ? at + 1 : REFUSED;
}

/** From a key's end to its value's start. */
export function pastColon(keyEnd: i32): i32 {
  if (keyEnd < 0) return REFUSED;
  const at = skipSpace(keyEnd);
  return load<u8>(at) === COLON ? skipSpace(at + 1) : REFUSED;
}
