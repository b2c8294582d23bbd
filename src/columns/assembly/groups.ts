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
