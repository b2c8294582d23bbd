// Makes a leaf's entries: each is parsed, or kept as text where that fails.
import { Parser, Slot, State } from '../kinds';
import { copyBytes } from './bytes';
import { bigEndian, parsePostgresDate, parsePostgresTimestamp } from './postgres';
import * as text from './values';

export function get(state: i32, field: State): i32 {
  return load<i32>(state + 4 * field);
}

export function set(state: i32, field: State, value: i32): void {
  store<i32>(state + 4 * field, value);
}

/** For a varied leaf: gives each value an entry of its own. Gives how many cells it had room for. */
export function addEach(state: i32, cells: i32, stride: i32, count: i32, slots: i32): i32 {
  for (let first = 0; first < count; first += 64) {
    // Which cells are NULL cannot be predicted, so no branch depends on it.
    let present: u64 = 0;
    for (let index = first, last = min(count, first + 64); index < last; index++) {
      const length = load<i32>(cells + stride * index, 4);
      store<i32>(slots + 4 * index, ~length);
      present |= u64(length >= 0) << u64(index);
    }
    for (; present; present &= present - 1) {
      const index = first + i32(ctz(present));
      const cell = cells + stride * index;
      if (!inline.always(hasRoom(state, load<i32>(cell, 4)))) return index;
      store<i32>(slots + 4 * index, inline.always(addEntry(state, load<i32>(cell), load<i32>(cell, 4))));
    }
  }
  return count;
}

/** An entry takes at most its own bytes, and those of a wide decimal. */
export function hasRoom(state: i32, length: i32): bool {
  const heapLeft = get(state, State.HeapRoom) - get(state, State.HeapUsed);
  return get(state, State.Entries) < get(state, State.EntryRoom) && length + 16 <= heapLeft;
}

/** Gives its slot. */
export function addEntry(state: i32, at: i32, length: i32): i32 {
  const parser = get(state, State.Parser);
  let slot = get(state, State.Entries);
  const into = get(state, State.Values) + 8 * slot;
  set(state, State.Entries, slot + 1);

  let value: i64;
  if (parser === Parser.Copy) value = inline.always(keep(state, at, length));
  else if (parser === Parser.BigEndian) value = inline.always(bigEndian(at, length));
  else if (parser === Parser.LittleEndian) value = littleEndian(at, length);
  else {
    value = parse(state, parser, at, at + length);
    if (value === text.NOT_PLAIN) {
      value = keep(state, at, length);
      slot |= Slot.Unparsed;
      set(state, State.Unparsed, get(state, State.Unparsed) + 1);
    }
  }
  store<i64>(into, value);
  return slot;
}

function littleEndian(at: i32, length: i32): i64 {
  const unused = i64(64 - 8 * length);
  return (load<i64>(at) << unused) >> unused;
}

function parse(state: i32, parser: i32, start: i32, end: i32): i64 {
  const scale = get(state, State.Scale);
  if (parser === Parser.Exact) return text.parseExact(start, end, load<i64>(state + 4 * State.Most), scale);
  if (parser === Parser.Double) return text.parseDouble(start, end);
  if (parser === Parser.Timestamp) return text.parseTimestamp(start, end);
  if (parser === Parser.PostgresTimestamp) return parsePostgresTimestamp(start);
  if (parser === Parser.PostgresDate) return parsePostgresDate(start);
  if (parser === Parser.Date) return text.parseDate(start, end);
  if (parser === Parser.Instant) return text.parseInstant(start, end);
  if (parser === Parser.PrintedTime) return text.parsePrintedTime(start, end);
  if (parser === Parser.Boolean) return text.parseBoolean(start, end);
  const into = get(state, State.Heap) + get(state, State.HeapUsed);
  return text.parseWide(start, end, get(state, State.Precision), scale, into) ? claim(state, 16) : text.NOT_PLAIN;
}

/** Copies bytes to the heap, and gives their value. */
export function keep(state: i32, at: i32, length: i32): i64 {
  inline.always(copyBytes(get(state, State.Heap) + get(state, State.HeapUsed), at, length));
  return inline.always(claim(state, length));
}

function claim(state: i32, length: i32): i64 {
  const offset = get(state, State.HeapUsed);
  set(state, State.HeapUsed, offset + length);
  return (i64(length) << 32) | i64(offset);
}
