// Sorts a tape's entries by leaf: once to learn how much room each needs, and once to fill it.
import { ENTRY_BYTES } from './nodes';

/** Adds to a count for each leaf. */
export function countCells(start: i32, end: i32, counts: i32): void {
  for (let entry = start; entry < end; entry += ENTRY_BYTES) {
    const count = counts + 4 * i32(load<u16>(entry, 10));
    store<i32>(count, load<i32>(count) + 1);
  }
}

/** `nexts` has each leaf's first position among all `cells` and `repetitions`. */
export function scatter(start: i32, end: i32, nexts: i32, cells: i32, repetitions: i32): void {
  for (let entry = start; entry < end; entry += ENTRY_BYTES) {
    const next = nexts + 4 * i32(load<u16>(entry, 10));
    const position = load<i32>(next);
    store<i32>(next, position + 1);
    store<i64>(cells + 8 * position, load<i64>(entry));
    store<u8>(repetitions + position, load<u8>(entry, 8));
  }
}
