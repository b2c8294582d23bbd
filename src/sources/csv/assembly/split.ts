import { commonLength } from '../../../columns/assembly/bytes';

const LF: u8 = 0x0a;
const CR: u8 = 0x0d;
const SPACE: u8 = 0x20;
const IRREGULAR = -1;

/** For no quote, `quote` is LF; for no escape, `mark` is the quote. */
let delimiter: u8 = 0;
let quote: u8 = 0;
let mark: u8 = 0;
let header = 0;
let headerLength = 0;

/** Where the last call left off. */
let row = 0;
let lines = 0;
let text = 0;
let keptText = 0;

/** Of the quoted field that was passed last. */
let innerLines = 0;
let hasDoubledQuote = false;

export function setDialect(givenDelimiter: u8, givenQuote: u8, givenMark: u8): void {
  delimiter = givenDelimiter;
  quote = givenQuote;
  mark = givenMark;
}

export function setHeader(address: i32, length: i32): void {
  header = address;
  headerLength = length;
}

export function nextRow(): i32 {
  return row;
}

export function lineCount(): i32 {
  return lines;
}

export function textEnd(): i32 {
  return keptText;
}

function marksIn(at: i32, one: v128, other: v128): u64 {
  const block = v128.load(at);
  const lineEnds = v128.or(i8x16.eq(block, i8x16.splat(LF)), i8x16.eq(block, i8x16.splat(CR)));
  return u64(i8x16.bitmask(v128.or(lineEnds, v128.or(i8x16.eq(block, one), i8x16.eq(block, other)))));
}

/** A bit for each of 64 bytes that is a line end, or one of two others. */
function marks(at: i32, one: v128, other: v128): u64 {
  const low = inline.always(marksIn(at, one, other)) | (inline.always(marksIn(at + 16, one, other)) << 16);
  return (
    low | (inline.always(marksIn(at + 32, one, other)) << 32) | (inline.always(marksIn(at + 48, one, other)) << 48)
  );
}

/**
 * Finds the cells of whole records of `width` fields, and gives where it stopped. After each row's cells come two more:
 * the record's own text, and its line counted from this call's first. Text that loses doubled quotes goes to `spare`.
 */
export function split(start: i32, end: i32, width: i32, firstRow: i32, rowLimit: i32, spare: i32): i32 {
  const separator = delimiter;
  const delimiters = i8x16.splat(delimiter);
  const quotes = i8x16.splat(quote);
  row = firstRow;
  lines = innerLines = 0;
  text = keptText = spare;
  let record = start;
  let field = start;
  let cell = firstRow;
  let lastCell = firstRow + 8 * (width - 1);
  let base = start;
  let found = inline.always(marks(base, delimiters, quotes));
  while (true) {
    for (; !found; found = inline.always(marks(base, delimiters, quotes))) {
      base += 64;
      if (base >= end) return record;
    }
    let at = base + i32(ctz(found));
    found &= found - 1;
    if (at >= end) return record;
    let byte = load<u8>(at);
    if (byte === separator && cell < lastCell) {
      store<i32>(cell, field);
      store<i32>(cell, at - field - i32(at === field), 4);
      cell += 8;
      field = at + 1;
      continue;
    }

    let length = at - field - i32(at === field);
    if (byte === quote && byte !== LF) {
      if (at !== field && load<u8>(field) !== SPACE) continue;
      if (at !== field) return record;
      at = inline.always(pastQuotes(at, end));
      if (at === IRREGULAR) return record;
      length = at - ++field - 1;
      if (hasDoubledQuote) {
        length = unquote(field, at - 1);
        field = text - length;
      }
      byte = load<u8>(at);
    }
    store<i32>(cell, field);
    store<i32>(cell, length, 4);
    field = at + 1;
    if (byte === separator && cell < lastCell) {
      cell += 8;
    } else {
      if ((byte !== LF && byte !== CR) || cell !== lastCell || (byte === CR && field === end)) return record;
      if (mayBeNoRecord(record, at - record, width)) return record;
      store<i32>(cell, record, 8);
      store<i32>(cell, at - record, 12);
      store<i32>(cell, lines, 16);
      store<i32>(cell, innerLines, 20);
      lines += 1 + innerLines;
      innerLines = 0;
      keptText = text;
      record = field += i32(byte === CR && load<u8>(field) === LF);
      row = cell += 24;
      lastCell = cell + 8 * (width - 1);
      if (cell === rowLimit) return record;
    }
    if (field - base < 64) {
      found &= u64.MAX_VALUE << u64(field - base);
    } else {
      base = field;
      found = inline.always(marks(base, delimiters, quotes));
    }
  }
}

/** A row with no value, or the header again, perhaps after a byte-order mark. */
function mayBeNoRecord(start: i32, length: i32, width: i32): bool {
  if (length === width - 1) return width > 1;
  const extra = length - headerLength;
  return (
    headerLength > 0 &&
    (extra === 0 || extra === 3) &&
    commonLength(start + extra, header, headerLength) >= headerLength
  );
}

/** Gives the place after the closing quote, where a byte must follow. */
function pastQuotes(opening: i32, end: i32): i32 {
  const quotes = i8x16.splat(quote);
  const escapes = i8x16.splat(mark);
  hasDoubledQuote = false;
  let at = opening + 1;
  while (true) {
    const found = inline.always(marksIn(at, quotes, escapes));
    at += i32(ctz(found | 0x10000));
    if (at >= end - 1) return IRREGULAR;
    if (!found) continue;
    const byte = load<u8>(at++);
    if (byte === quote) {
      if (load<u8>(at) !== quote) return at;
      hasDoubledQuote = true;
      at++;
    } else if (byte === mark) {
      return IRREGULAR;
    } else if (byte === LF || load<u8>(at) !== LF) {
      innerLines++;
    }
  }
}

/** Gives the length of what it adds to `text`. */
function unquote(start: i32, end: i32): i32 {
  const first = text;
  for (let at = start; at < end; ) {
    const block = v128.load(at);
    const quotes = i8x16.bitmask(i8x16.eq(block, i8x16.splat(quote)));
    const length = min(quotes ? ctz(quotes) + 1 : 16, end - at);
    v128.store(text, block);
    text += length;
    at += quotes ? length + 1 : length;
  }
  return text - first;
}

/** Passes whole records of any width, counts their lines, and gives where it stopped. */
export function walk(start: i32, end: i32): i32 {
  const quotes = i8x16.splat(quote);
  lines = innerLines = 0;
  let record = start;
  let at = start;
  while (true) {
    const found = inline.always(marks(at, quotes, quotes));
    at += i32(ctz(found));
    if (at >= end - 1) return record;
    if (!found) continue;
    const byte = load<u8>(at);
    if (byte === LF || byte === CR) {
      record = at += 1 + i32(byte === CR && load<u8>(at, 1) === LF);
      lines += 1 + innerLines;
      innerLines = 0;
    } else if (at === record || load<u8>(at - 1) === delimiter) {
      at = inline.always(pastQuotes(at, end));
      if (at === IRREGULAR) return record;
    } else if (load<u8>(at++ - 1) === SPACE) {
      return record;
    }
  }
}
