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

/**
 * For a varied leaf: gives each value an entry of its own. Gives how many cells it had room for.
 * The cells are first listed where their values will lie, so that each parser has a short loop of its own over them.
 */
export function addEach(state: i32, cells: i32, stride: i32, count: i32, slots: i32): i32 {
  const values = get(state, State.Values);
  let entry = get(state, State.Entries);
  const listed = listCells(state, cells, stride, count, slots);
  const end = values + 8 * get(state, State.Entries);
  for (let index = 0; ; entry++) {
    const cell = convertCells(state, values + 8 * entry, end);
    if (cell === end) break;
    entry = (cell - values) >> 3;
    set(state, State.Entries, entry);
    while (load<i32>(slots + 4 * index) !== entry) index++;
    if (!hasRoom(state, load<i32>(cell, 4))) return index;
    store<i32>(slots + 4 * index, addEntry(state, load<i32>(cell), load<i32>(cell, 4)));
  }
  set(state, State.Entries, (end - values) >> 3);
  return listed;
}

function listCells(state: i32, cells: i32, stride: i32, count: i32, slots: i32): i32 {
  const values = get(state, State.Values);
  const room = get(state, State.EntryRoom);
  let entry = get(state, State.Entries);
  let into = slots;
  for (let cell = cells, end = slots + 4 * count; into < end && entry < room; into += 4, cell += stride) {
    const length = load<i32>(cell, 4);
    // Which cells are NULL cannot be predicted, so no branch depends on it.
    store<i64>(values + 8 * entry, load<i64>(cell));
    store<i32>(into, select(entry, ~length, length >= 0));
    entry += 1 + (length >> 31);
  }
  set(state, State.Entries, entry);
  return (into - slots) >> 2;
}

/** Puts its value in the place of each cell. Gives the first cell that it leaves to `addEntry`. */
function convertCells(state: i32, start: i32, end: i32): i32 {
  const parser = get(state, State.Parser);
  if (parser === Parser.Copy) return copyCells(state, start, end);
  if (parser === Parser.BigEndian) return inline.always(parseCells(state, Parser.BigEndian, start, end));
  if (parser === Parser.Exact) return inline.always(parseCells(state, Parser.Exact, start, end));
  return parser === Parser.Wide ? start : parseCells(state, parser, start, end);
}

function copyCells(state: i32, start: i32, end: i32): i32 {
  const heap = get(state, State.Heap);
  const room = get(state, State.HeapRoom);
  let used = get(state, State.HeapUsed);
  let cell = start;
  for (; cell < end && load<i32>(cell, 4) <= room - used; cell += 8) {
    const length = load<i32>(cell, 4);
    inline.always(copyBytes(heap + used, load<i32>(cell), length));
    store<i32>(cell, used);
    used += length;
  }
  set(state, State.HeapUsed, used);
  return cell;
}

function parseCells(state: i32, parser: i32, start: i32, end: i32): i32 {
  let cell = start;
  for (; cell < end; cell += 8) {
    const value = inline.always(parse(state, parser, load<i32>(cell), load<i32>(cell) + load<i32>(cell, 4)));
    if (value === text.NOT_PLAIN) break;
    store<i64>(cell, value);
  }
  return cell;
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

  let value = parser === Parser.Copy ? inline.always(keep(state, at, length)) : parse(state, parser, at, at + length);
  // A binary value may have the bits of NOT_PLAIN. The least BIGINT has, and so has -0.0.
  if (value === text.NOT_PLAIN && parser !== Parser.BigEndian && parser !== Parser.LittleEndian) {
    value = keep(state, at, length);
    slot |= Slot.Unparsed;
    set(state, State.Unparsed, get(state, State.Unparsed) + 1);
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
  if (parser === Parser.BigEndian) return inline.always(bigEndian(start, end - start));
  if (parser === Parser.LittleEndian) return inline.always(littleEndian(start, end - start));
  if (parser === Parser.Exact)
    return inline.always(text.parseExact(start, end, load<i64>(state + 4 * State.Most), scale));
  if (parser === Parser.Double) return text.parseDouble(start, end);
  if (parser === Parser.Timestamp) return text.parseTimestamp(start, end);
  if (parser === Parser.PostgresTimestamp) return inline.always(parsePostgresTimestamp(start));
  if (parser === Parser.PostgresDate) return parsePostgresDate(start);
  if (parser === Parser.PostgresBoolean) return i64(load<u8>(start) === 0x74);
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
