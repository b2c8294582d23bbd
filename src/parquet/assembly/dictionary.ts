import { Slot } from '../../columns/kinds';

/** Lists the entries of the slots that are not NULL, and gives their count. */
export function listEntries(slots: i32, count: i32, definition: i32, into: i32): i32 {
  let out = into;
  for (let slot = slots, end = slots + 4 * count; slot < end; slot += 4) {
    const entry = load<i32>(slot) & Slot.EntryMask;
    store<i32>(out, entry);
    out += 4 * i32(entry >= definition);
  }
  return (out - into) >> 2;
}

/**
 * Gives a column chunk a dictionary of its own. `used` gets the different entries, and `indexes` the place of each
 * given one among those. `marks` has a word for each of the leaf's entries, which is 0 before and after.
 */
export function numberEntries(entries: i32, count: i32, marks: i32, used: i32, indexes: i32): i32 {
  let distinct = 0;
  for (let offset = 0, end = 4 * count; offset < end; offset += 4) {
    const entry = load<i32>(entries + offset);
    const mark = load<i32>(marks + 4 * entry);
    // Whether an entry is new cannot be predicted, so no branch depends on it.
    const isNew = i32(mark === 0);
    store<i32>(used + 4 * distinct, entry);
    distinct += isNew;
    const number = mark | (distinct & -isNew);
    store<i32>(marks + 4 * entry, number);
    store<i32>(indexes + offset, number - 1);
  }
  for (let index = 0; index < distinct; index++) store<i32>(marks + 4 * load<i32>(used + 4 * index), 0);
  return distinct;
}
