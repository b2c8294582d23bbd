import { commonLength } from '../../../columns/assembly/bytes';

/** Applies `trim` and `null_values`. The latter lie from `list` to `listEnd`, each after its length in four bytes. */
export function cleanCells(cells: i32, stride: i32, count: i32, trims: bool, list: i32, listEnd: i32): void {
  for (let cell = cells, last = cells + stride * count; cell < last; cell += stride) {
    const length = load<i32>(cell, 4);
    if (length < 0) continue;
    let start = load<i32>(cell);
    let end = start + length;
    while (start < end && spaceAt(start)) start += spaceAt(start);
    while (start < end && spaceBefore(start, end)) end -= spaceBefore(start, end);
    if (isListed(start, end - start, list, listEnd) || (trims && length > 0 && start === end)) {
      store<i32>(cell, -1, 4);
    } else if (trims) {
      store<i32>(cell, start);
      store<i32>(cell, end - start, 4);
    }
  }
}

function isListed(start: i32, length: i32, list: i32, listEnd: i32): bool {
  for (let at = list; at < listEnd; at += 4 + load<i32>(at)) {
    if (load<i32>(at) === length && commonLength(at + 4, start, length) >= length) return true;
  }
  return false;
}

/** The bytes of the space there, or 0. Unicode's other spaces count too, as they do in SQL's `trim`. */
function spaceAt(at: i32): i32 {
  const word = bswap<u32>(load<u32>(at));
  if (word >> 24 < 0xc2) return i32(word >> 24 === 0x20);
  if (word >> 16 === 0xc2a0) return 2;
  const three = word >> 8;
  const isSpace = three - 0xe28080 <= 10 || three === 0xe280af || three === 0xe2819f || three === 0xe19a80;
  return isSpace || three === 0xe38080 ? 3 : 0;
}

function spaceBefore(start: i32, end: i32): i32 {
  let last = end - 1;
  while (last > start && (load<u8>(last) & 0xc0) === 0x80) last--;
  return spaceAt(last);
}
