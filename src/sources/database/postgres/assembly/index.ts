// AssemblyScript, as in columns/assembly, for a result. Each row comes in a message of its own: `D`, a length, the
// number of fields, and then each field after its length, which is -1 for NULL. Numbers have their highest byte first.

const DATA_ROW: u8 = 0x44;

let row = 0;

export function nextRow(): i32 {
  return row;
}

function int32(at: i32): i32 {
  return bswap<i32>(load<i32>(at));
}

/** Gives the start of the first message that is not a whole and sound row, or that it has no room for. */
export function splitRows(start: i32, end: i32, width: i32, firstRow: i32, rowLimit: i32): i32 {
  let message = start;
  for (row = firstRow; row < rowLimit; row += 8 * width) {
    const size = inline.always(int32(message + 1));
    if (end - message < 7 || load<u8>(message) !== DATA_ROW || u32(size) >= u32(end - message)) break;
    if (i32(bswap<u16>(load<u16>(message, 5))) !== width) break;
    const next = message + 1 + size;
    let at = message + 7;
    for (let cell = row, last = row + 8 * width; cell < last; cell += 8) {
      // Each field must wait for the length of the one before. Most lengths are -1 or short, and their last byte is quicker to read.
      let length = i32(load<i8>(at, 3));
      if (load<i32>(at) !== ((length << 24) | (length >> 31))) {
        length = inline.always(int32(at));
        if (length < 0 || length > next - at) return message;
      }
      at += 4;
      if (at > next) return message;
      // A NULL lies at 0, which stays in the cache.
      store<i32>(cell, at & ~(length >> 31));
      store<i32>(cell, length, 4);
      at += length & ~(length >> 31);
    }
    if (at !== next) break;
    message = next;
  }
  return message;
}
