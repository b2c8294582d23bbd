// Each function writes one field of `rows` split records as the body of a Parquet page: which rows have a value, and
// then the values, in the PLAIN encoding. `offsets` is that field's in the first record, and `stride` leads to the next.

import { NOT_PLAIN, parse } from './values';

/** Their length, and the header of their one run as a varint of three bytes. */
const LEVELS_HEAD = 7;

function levelBytes(rows: i32): i32 {
  return (rows + 7) >> 3;
}

/** Takes the levels of the rows before `row` in its byte, and gives them with its own. */
function addLevel(page: i32, row: i32, earlier: i32, isPresent: bool): i32 {
  const levels = select(earlier, 0, row & 7) | (i32(isPresent) << (row & 7));
  store<u8>(page + (row >> 3), levels, LEVELS_HEAD);
  return levels;
}

/** A repeated level is read faster than packed bits. */
function endLevels(page: i32, rows: i32, present: i32): void {
  const isRepeated = present === 0 || present === rows;
  const header = isRepeated ? rows << 1 : (levelBytes(rows) << 1) | 1;
  store<i32>(page, 3 + levelBytes(rows));
  store<u8>(page + 4, header | 0x80);
  store<u8>(page + 5, (header >> 7) | 0x80);
  store<u8>(page + 6, header >> 14);
  if (isRepeated) store<u8>(page + LEVELS_HEAD, i32(present > 0));
}

/** Gives the page's end, past which it may overwrite 20 bytes. An empty field is NULL unless it is quoted. */
export function encodeText(offsets: i32, stride: i32, rows: i32, quote: u8, page: i32): i32 {
  let out = page + LEVELS_HEAD + levelBytes(rows);
  let levels = 0;
  let present = 0;
  for (let row = 0, slot = offsets; row < rows; row++, slot += stride) {
    const start = load<i32>(slot);
    let length = load<i32>(slot, 4) - 1 - start;
    const isPresent = length > 0;
    // No branch depends on whether it is present, since that cannot be predicted.
    if (load<u8>(start) === quote && isPresent) {
      length = unquote(start + 1, start + length - 1, quote, out + 4);
    } else {
      v128.store(out, v128.load(start), 4);
      for (let done = 16; done < length; done += 16) v128.store(out + done, v128.load(start + done), 4);
    }
    store<i32>(out, length);
    out += (4 + length) & -i32(isPresent);
    levels = addLevel(page, row, levels, isPresent);
    present += i32(isPresent);
  }
  endLevels(page, rows, present);
  return out;
}

function unquote(start: i32, end: i32, quote: u8, into: i32): i32 {
  let out = into;
  for (let at = start; at < end; ) {
    const block = v128.load(at);
    const quotes = i8x16.bitmask(i8x16.eq(block, i8x16.splat(quote)));
    const length = min(quotes ? ctz(quotes) + 1 : 16, end - at);
    v128.store(out, block);
    out += length;
    at += quotes ? length + 1 : length;
  }
  return out - into;
}

/** Gives the page's end, or -1 at the first value that is not plain. Each takes `size` bytes. `blanks` is as for `isListed`. */
export function encodeValues(
  offsets: i32,
  stride: i32,
  rows: i32,
  quote: u8,
  page: i32,
  size: i32,
  kind: i32,
  most: i64,
  scale: i32,
  blanks: i32,
): i32 {
  let out = page + LEVELS_HEAD + levelBytes(rows);
  let levels = 0;
  const first = out;
  for (let row = 0, slot = offsets; row < rows; row++, slot += stride) {
    const start = load<i32>(slot);
    const end = load<i32>(slot, 4) - 1;
    const quotes = i32(load<u8>(start) === quote);
    const value = start < end ? parse(start + quotes, end - quotes, kind, most, scale) : NOT_PLAIN;
    levels = addLevel(page, row, levels, value !== NOT_PLAIN);
    if (value !== NOT_PLAIN) {
      store<i64>(out, value);
      out += size;
    } else if (start < end && !isListed(start + quotes, end - quotes, blanks)) {
      return -1;
    }
  }
  endLevels(page, rows, (out - first) / size);
  return out;
}

/** The list has each text after a byte with its length, and ends in the byte 255. */
function isListed(start: i32, end: i32, list: i32): bool {
  for (let at = list; load<u8>(at) !== 255; at += 1 + load<u8>(at)) {
    if (i32(load<u8>(at)) === end - start && memory.compare(at + 1, start, end - start) === 0) return true;
  }
  return false;
}
