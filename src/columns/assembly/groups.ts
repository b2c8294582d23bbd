/**
 * Splits each group of `rows` by a leaf's slots, and gives the new number of groups. `ofRow` has each row's group, and
 * `firsts` gets each group's first row. `table` has 2 ** (32 - shift) words of -1, and `keys` room for two for each group.
 */
// biome-ignore format: one line
export function splitGroups(rows: i32, count: i32, slots: i32, ofRow: i32, firsts: i32, table: i32, shift: i32, keys: i32): i32 {
  let groups = 0;
  let group = 0;
  let lastKey = u64.MAX_VALUE;
  for (let at = rows, end = rows + 4 * count; at < end; at += 4) {
    const row = load<i32>(at);
    const key = (u64(load<u32>(ofRow + 4 * row)) << 32) | u64(load<u32>(slots + 4 * row));
    if (key !== lastKey) {
      let place = u32((key * 0x9e3779b97f4a7c15) >> 32) >> shift;
      for (group = load<i32>(table + 4 * place); group >= 0; group = load<i32>(table + 4 * place)) {
        if (load<u64>(keys + 8 * group) === key) break;
        place = (place + 1) & (u32.MAX_VALUE >> shift);
      }
      if (group < 0) {
        group = groups++;
        store<i32>(table + 4 * place, group);
        store<u64>(keys + 8 * group, key);
        store<i32>(firsts + 4 * group, row);
      }
      lastKey = key;
    }
    store<i32>(ofRow + 4 * row, group);
  }
  return groups;
}

/** Only so many periods on each side of 1970 are numbered, so that the numbers fit in 32 bits. */
const NEAR_PERIODS: i64 = 1 << 24;

/**
 * Gives each timestamp the number of its period, counted from 1. A NULL gets 0, and a far timestamp a number of its own.
 * All must be parsed. The result is at least the count of different numbers.
 */
export function numberPeriods(slots: i32, count: i32, values: i32, seconds: i32, into: i32): i32 {
  const length = i64(seconds) * 1_000_000;
  const reach = NEAR_PERIODS * length;
  let least = i32.MAX_VALUE;
  let greatest = 0;
  for (let offset = 0; offset < 4 * count; offset += 4) {
    const entry = load<i32>(slots + offset);
    const shifted = u64(load<i64>(values + 8 * entry) + reach);
    const number = 1 + (shifted < u64(2 * reach) ? i32(shifted / u64(length)) : i32(2 * NEAR_PERIODS) + entry);
    store<i32>(into + offset, select(number, 0, entry));
    least = min(least, select(number, least, entry));
    greatest = max(greatest, select(number, 0, entry));
  }
  return max(0, greatest - least) + 2;
}

/** Sorts rows by their groups' hands. `next` has `hands` + 2 zeros, and gets where each hand starts, and then the end. */
// biome-ignore format: one line
export function dealRows(rows: i32, count: i32, hands: i32, ofRow: i32, handOfGroup: i32, next: i32, dealt: i32): void {
  const end = rows + 4 * count;
  for (let at = rows; at < end; at += 4) {
    const hand = load<i32>(handOfGroup + 4 * load<i32>(ofRow + 4 * load<i32>(at)));
    if (hand >= 0) store<i32>(next + 4 * hand, load<i32>(next + 4 * hand, 8) + 1, 8);
  }
  for (let at = next; at < next + 4 * hands; at += 4) store<i32>(at, load<i32>(at, 8) + load<i32>(at, 4), 8);
  for (let at = rows; at < end; at += 4) {
    const row = load<i32>(at);
    const hand = load<i32>(handOfGroup + 4 * load<i32>(ofRow + 4 * row));
    if (hand < 0) continue;
    const place = load<i32>(next + 4 * hand, 4);
    store<i32>(dealt + 4 * place, row);
    store<i32>(next + 4 * hand, place + 1, 4);
  }
}
