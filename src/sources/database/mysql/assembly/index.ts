// AssemblyScript, as in columns/assembly, for a result in MySQL's text protocol. Each row comes in a packet of its own:
// a length of three bytes, a number in sequence, and then each field after its length.

const NULL: u32 = 0xfb;

/** A packet of this length goes on in the next. */
const LONGEST_PACKET = 0xffffff;

let row = 0;

export function nextRow(): i32 {
  return row;
}

/** Gives the start of the first packet that is not a whole and sound row, or that it has no room for. */
export function splitRows(start: i32, end: i32, width: i32, firstRow: i32, rowLimit: i32): i32 {
  let packet = start;
  for (row = firstRow; row < rowLimit; row += 8 * width) {
    const size = load<i32>(packet) & LONGEST_PACKET;
    // An error, or the end of the result, starts with a byte that no field of so short a row does.
    if (end - packet < 5 || size > end - packet - 4 || size === LONGEST_PACKET || load<u8>(packet, 4) >= 0xfe) break;
    if (!splitRow(packet + 4, packet + 4 + size, width, row)) break;
    packet += 4 + size;
  }
  return packet;
}

export function splitRow(start: i32, end: i32, width: i32, cells: i32): bool {
  let at = start;
  for (let cell = cells, last = cells + 8 * width; cell < last; cell += 8) {
    const first: u32 = load<u8>(at++);
    let length = first & -i32(first !== NULL);
    if (first > NULL) {
      if (first === 0xff || (first === 0xfe && load<u64>(at) >> 31)) return false;
      length = first === 0xfc ? load<u16>(at) : first === 0xfd ? load<u32>(at) & LONGEST_PACKET : load<u32>(at);
      at += first === 0xfc ? 2 : first === 0xfd ? 3 : 8;
    }
    if (i32(length) > end - at) return false;
    store<i32>(cell, at);
    store<i32>(cell, length - u32(first === NULL), 4);
    at += length;
  }
  return at === end;
}

/** Gives the first cell from `start` on that is not valid UTF-8, or `end`. */
export function findInvalid(start: i32, end: i32, stride: i32): i32 {
  for (let cell = start; cell < end; cell += stride) {
    const length = load<i32>(cell, 4);
    const highBytes = i8x16.bitmask(v128.load(load<i32>(cell))) & ((1 << max(0, min(length, 16))) - 1);
    if ((highBytes || length > 16) && !isUtf8(load<i32>(cell), load<i32>(cell) + length)) return cell;
  }
  return end;
}

function isUtf8(start: i32, end: i32): bool {
  let at = start;
  while (true) {
    const highBytes = i8x16.bitmask(v128.load(at));
    at += ctz(highBytes | 0x10000);
    if (at >= end) return true;
    if (!highBytes) continue;
    const lead: u32 = load<u8>(at++);
    const more = 1 + i32(lead >= 0xe0) + i32(lead >= 0xf0);
    if (lead < 0xc2 || lead > 0xf4 || more > end - at) return false;
    let code = lead & (0x3f >> more);
    for (const stop = at + more; at < stop; at++) {
      if ((load<u8>(at) & 0xc0) !== 0x80) return false;
      code = (code << 6) | (load<u8>(at) & 0x3f);
    }
    if (more === 2 ? code < 0x800 || code >> 11 === 0x1b : more === 3 && (code < 0x10000 || code > 0x10ffff))
      return false;
  }
}
