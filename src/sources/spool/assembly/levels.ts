// A page starts with its levels, which say for each row whether it has a value.

/** Their length, and the header of their one run as a varint of three bytes. */
const LEVELS_HEAD = 7;

export function valuesStart(page: i32, rows: i32): i32 {
  return page + LEVELS_HEAD + levelBytes(rows);
}

function levelBytes(rows: i32): i32 {
  return (rows + 7) >> 3;
}

/** Takes the levels of the rows before `row` in its byte, and gives them with its own. */
export function addLevel(page: i32, row: i32, earlier: i32, isPresent: bool): i32 {
  const levels = select(earlier, 0, row & 7) | (i32(isPresent) << (row & 7));
  store<u8>(page + (row >> 3), levels, LEVELS_HEAD);
  return levels;
}

/** A repeated level is read faster than packed bits. */
export function endLevels(page: i32, rows: i32, present: i32): void {
  const isRepeated = present === 0 || present === rows;
  const header = isRepeated ? rows << 1 : (levelBytes(rows) << 1) | 1;
  store<i32>(page, 3 + levelBytes(rows));
  store<u8>(page + 4, header | 0x80);
  store<u8>(page + 5, (header >> 7) | 0x80);
  store<u8>(page + 6, header >> 14);
  if (isRepeated) store<u8>(page + LEVELS_HEAD, i32(present > 0));
}
