// Turns cells into slots. The dictionary is keyed on a cell's raw bytes, so each distinct value is parsed once.
import { Parser, Slot, State } from '../kinds';
import { commonLength, copyBytes } from './bytes';
import { hashBytes, MIX } from './hashes';
import { bigEndian, parsePostgresDate, parsePostgresNumeric, parsePostgresTimestamp } from './postgres';
import * as text from './values';

/** A listed cell is its address, its length, and the address of its slot. */
const LISTED_BYTES = 12;

/** A key holds a value of up to 15 bytes, and its length. For a longer one: its hash, its place in the heap, and this bit. */
const IS_LONG: u64 = u64(1) << 63;

/** Sixteen bytes from the n-th before the middle keep the first n bytes of a value. */
const MASKS = memory.data<i64>([-1, -1, 0, 0]);

function get(state: i32, field: State): i32 {
  return load<i32>(state + 4 * field);
}

function set(state: i32, field: State, value: i32): void {
  store<i32>(state + 4 * field, value);
}

/** Stores the slots of NULLs, and lists the other cells, with no branch to mispredict. Gives the list's end. */
export function listValues(cells: i32, stride: i32, count: i32, slots: i32, list: i32): i32 {
  let out = list;
  for (let cell = cells, slot = slots, end = slots + 4 * count; slot < end; slot += 4, cell += stride) {
    const both = load<i64>(cell);
    const length = i32(both >> 32);
    store<i32>(slot, ~length);
    store<i64>(out, both);
    store<i32>(out, slot, 8);
    out += LISTED_BYTES & ~(length >> 31);
  }
  return out;
}

/** Gives the listed cell for which the leaf has no room, or `end`. */
export function addValues(state: i32, start: i32, end: i32): i32 {
  return get(state, State.Table) ? addDistinct(state, start, end) : addEach(state, start, end);
}

export function addRepetitions(slots: i32, count: i32, levels: i32): void {
  for (let index = 0; index < count; index++) {
    const slot = slots + 4 * index;
    store<i32>(slot, load<i32>(slot) | (i32(load<u8>(levels + index)) << Slot.RepetitionShift));
  }
}

function addEach(state: i32, start: i32, end: i32): i32 {
  for (let cell = start; cell < end; cell += LISTED_BYTES) {
    const length = load<i32>(cell, 4);
    if (!inline.always(hasRoom(state, length))) return cell;
    store<i32>(load<i32>(cell, 8), inline.always(addEntry(state, load<i32>(cell), length)));
  }
  return end;
}

function addDistinct(state: i32, start: i32, end: i32): i32 {
  const table = get(state, State.Table);
  const keys = get(state, State.Keys);
  const heap = get(state, State.Heap);
  const shift = get(state, State.TableShift);
  const lastPlace = i32(u64.MAX_VALUE >> u64(shift));
  for (let cell = start; cell < end; cell += LISTED_BYTES) {
    const at = load<i32>(cell);
    const length = load<i32>(cell, 4);
    let low: u64;
    let high: u64;
    let place: i32;
    let slot: i32;
    if (length < 16) {
      low = load<u64>(at) & load<u64>(MASKS + 16 - length);
      high = (load<u64>(at, 8) & load<u64>(MASKS + 24 - length)) | (u64(length) << 56);
      for (place = inline.always(placeOf(low, high, shift)); ; place = (place + 1) & lastPlace) {
        slot = load<i32>(table + 4 * place);
        const key = keys + 16 * (slot & Slot.EntryMask);
        if (!slot || ((load<u64>(key) ^ low) | (load<u64>(key, 8) ^ high)) === 0) break;
      }
    } else {
      low = inline.always(hashBytes(at, length));
      high = IS_LONG | (u64(length) << 32);
      for (place = inline.always(placeOf(low, 0, shift)); ; place = (place + 1) & lastPlace) {
        slot = load<i32>(table + 4 * place);
        if (!slot) break;
        const key = keys + 16 * (slot & Slot.EntryMask);
        if (load<u64>(key) !== low || load<u32>(key, 12) !== u32(high >> 32)) continue;
        if (inline.always(commonLength(heap + load<i32>(key, 8), at, length)) >= length) break;
      }
    }
    if (!slot) {
      if (!hasRoom(state, length)) return cell;
      slot = addKeyedEntry(state, at, length, low, high);
      store<i32>(table + 4 * place, slot);
    }
    store<i32>(load<i32>(cell, 8), slot);
  }
  return end;
}

function placeOf(low: u64, high: u64, shift: i32): i32 {
  const mixed = (low ^ (high * 0x9e3779b97f4a7c15)) * MIX;
  return i32(((mixed ^ (mixed >> 32)) * MIX) >> u64(shift));
}

/** Fills the leaf's new table, which is all zeros, from its old one. */
export function rehash(state: i32, oldTable: i32, oldPlaces: i32): void {
  const table = get(state, State.Table);
  const shift = get(state, State.TableShift);
  for (let index = 0; index < oldPlaces; index++) {
    const slot = load<i32>(oldTable + 4 * index);
    if (!slot) continue;
    const key = get(state, State.Keys) + 16 * (slot & Slot.EntryMask);
    const high = load<u64>(key, 8);
    let place = placeOf(load<u64>(key), high & IS_LONG ? 0 : high, shift);
    while (load<i32>(table + 4 * place)) place = (place + 1) & i32(u64.MAX_VALUE >> u64(shift));
    store<i32>(table + 4 * place, slot);
  }
}

/** An entry takes at most its own bytes, and those of a wide decimal. */
function hasRoom(state: i32, length: i32): bool {
  const heapLeft = get(state, State.HeapRoom) - get(state, State.HeapUsed);
  return get(state, State.Entries) < get(state, State.EntryRoom) && length + 16 <= heapLeft;
}

function addKeyedEntry(state: i32, at: i32, length: i32, low: u64, high: u64): i32 {
  const slot = addEntry(state, at, length);
  const entry = slot & Slot.EntryMask;
  const key = get(state, State.Keys) + 16 * entry;
  store<u64>(key, low);
  store<u64>(key, high, 8);
  if (length < 16) return slot;
  const isInHeap = slot !== entry || get(state, State.Parser) === Parser.Copy;
  store<i32>(key, i32(isInHeap ? load<i64>(get(state, State.Values) + 8 * entry) : keep(state, at, length)), 8);
  return slot;
}

/** Gives its slot. */
function addEntry(state: i32, at: i32, length: i32): i32 {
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
  if (parser === Parser.PostgresNumeric) return parsePostgresNumeric(start, scale);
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
function keep(state: i32, at: i32, length: i32): i64 {
  inline.always(copyBytes(get(state, State.Heap) + get(state, State.HeapUsed), at, length));
  return inline.always(claim(state, length));
}

function claim(state: i32, length: i32): i64 {
  const offset = get(state, State.HeapUsed);
  set(state, State.HeapUsed, offset + length);
  return (i64(length) << 32) | i64(offset);
}
