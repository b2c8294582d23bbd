// Each function writes one field of `rows` split records as the body of a Parquet page: which rows have a value, and
// then the values, in the PLAIN encoding. `offsets` is that field's in the first record, and `stride` leads to the next.

import { addLevel, endLevels, valuesStart } from './levels';
import { NOT_PLAIN, parse } from './values';

/** Gives the page's end, past which it may overwrite 20 bytes. An empty field is NULL unless it is quoted. */
export function encodeText(offsets: i32, stride: i32, rows: i32, quote: u8, page: i32): i32 {
  let out = valuesStart(page, rows);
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
  let out = valuesStart(page, rows);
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
