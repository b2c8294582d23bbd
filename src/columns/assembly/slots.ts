// Picks rows out of a leaf. `starts` has the first slot of each row and then their count, and is 0 outside any list.
import { Slot } from '../kinds';

export function findRows(slots: i32, count: i32, starts: i32): void {
  let out = starts;
  for (let index = 0; index < count; index++) {
    store<i32>(out, index);
    out += 4 * i32(load<u32>(slots + 4 * index) >> Slot.RepetitionShift === 0);
  }
  store<i32>(out, count);
}

/** As a float, since a row may be picked many times. */
export function countSlots(starts: i32, rows: i32, count: i32): f64 {
  let total: i64 = 0;
  for (let index = 0; index < count; index++) {
    const start = starts + 4 * load<i32>(rows + 4 * index);
    total += load<i32>(start, 4) - load<i32>(start);
  }
  return f64(total);
}

export function gather(slots: i32, starts: i32, rows: i32, count: i32, into: i32): void {
  const end = rows + 4 * count;
  let out = into;
  if (!starts) {
    for (let row = rows; row < end; row += 4, out += 4) store<i32>(out, load<i32>(slots + 4 * load<i32>(row)));
    return;
  }
  for (let row = rows; row < end; row += 4) {
    const start = starts + 4 * load<i32>(row);
    const from = slots + 4 * load<i32>(start);
    const length = 4 * (load<i32>(start, 4) - load<i32>(start));
    // Most lists are short, and a loop whose length varies is mispredicted.
    v128.store(out, v128.load(from));
    v128.store(out, v128.load(from, 16), 16);
    for (let done = 32; done < length; done += 16) v128.store(out + done, v128.load(from + done));
    out += length;
  }
}

export function addRepetitions(slots: i32, count: i32, levels: i32): void {
  for (let index = 0; index < count; index++) {
    const slot = slots + 4 * index;
    store<i32>(slot, load<i32>(slot) | (i32(load<u8>(levels + index)) << Slot.RepetitionShift));
  }
}
