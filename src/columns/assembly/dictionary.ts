// Turns cells into slots. The dictionary is keyed on a cell's raw bytes, so each distinct value is parsed once.
// A large dictionary's keys are queued, and looked up many at a time: the tables of all columns would not fit the cache together.
import { Parser, Queue, Slot, State } from '../kinds';
import { commonLength, copyBytes } from './bytes';
import { addEntry, get, hasRoom, keep, set } from './entries';
import { hashBytes, MIX } from './hashes';

/** A key is a value of up to 15 bytes, and its length. For a longer one: its hash, where it lies, its length and this bit. */
const IS_LONG: u32 = 1 << 31;

const SPREAD: u64 = 0x9e3779b97f4a7c15;

/** Sixteen bytes from the n-th before the middle keep the first n bytes of a value. */
const MASKS = memory.data<i64>([-1, -1, 0, 0]);

/**
 * Stores the slots of NULLs and of short values that have an entry already, which in most columns is all of them.
 * Gives the position of the first other cell.
 */
export function findKnown(state: i32, cells: i32, stride: i32, count: i32, slots: i32): i32 {
  let index = 0;
  while (index < count) {
    index += findAtOnce(state, cells + stride * index, stride, count - index, slots + 4 * index);
    const slot = index < count ? findFurther(state, cells + stride * index) : 0;
    if (!slot) break;
    store<i32>(slots + 4 * index++, slot);
  }
  return index;
}

/** The same, for as long as each value is at the first place tried. A loop that does no more fits the processor's registers. */
function findAtOnce(state: i32, cells: i32, stride: i32, count: i32, slots: i32): i32 {
  const table = get(state, State.Table);
  const keys = get(state, State.Keys);
  const shift = get(state, State.TableShift);
  let into = slots;
  for (let cell = cells, end = slots + 4 * count; into < end; into += 4, cell += stride) {
    const length = load<i32>(cell, 4);
    if (length >= 16) break;
    // Which cells are NULL cannot be predicted, so no branch depends on it.
    const isNull = length >> 31;
    const key = inline.always(shortKey(load<i32>(cell), length & ~isNull, isNull));
    const slot = load<i32>(table + 4 * inline.always(placeOfShort(key, shift))) & ~isNull;
    if (!inline.always(hasKey(keys, slot, key))) break;
    store<i32>(into, slot | (~length & isNull));
  }
  return (into - slots) >> 2;
}

/** Gives the slot of a cell that is not NULL, or 0 if its value is long or new. */
function findFurther(state: i32, cell: i32): i32 {
  if (load<i32>(cell, 4) >= 16) return 0;
  const shift = get(state, State.TableShift);
  const key = inline.always(shortKey(load<i32>(cell), load<i32>(cell, 4), 0));
  let place = inline.always(placeOfShort(key, shift));
  let slot = load<i32>(get(state, State.Table) + 4 * place);
  while (slot && !inline.always(hasKey(get(state, State.Keys), slot, key))) {
    place = (place + 1) & i32(u64.MAX_VALUE >> u64(shift));
    slot = load<i32>(get(state, State.Table) + 4 * place);
  }
  return slot;
}

/** `isNull` is 0 or -1. */
function shortKey(at: i32, length: i32, isNull: i32): v128 {
  return i8x16.replace_lane(v128.and(v128.load(at), v128.load(MASKS + 16 - length)), 15, i8(length | isNull));
}

function placeOfShort(key: v128, shift: i32): i32 {
  return inline.always(placeOfWord(i64x2.extract_lane(key, 0) + i64x2.extract_lane(key, 1) * SPREAD, shift));
}

function hasKey(keys: i32, slot: i32, key: v128): bool {
  return !v128.any_true(v128.xor(key, v128.load(keys + 16 * (slot & Slot.EntryMask))));
}

/**
 * Stores the slots of NULLs, and queues the other cells, each as its key and the number of its slot. Long values are
 * copied to the queue's text. Gives how many cells there was room for in that.
 */
export function enqueue(state: i32, cells: i32, stride: i32, count: i32, slots: i32, firstSlot: i32): i32 {
  let out = get(state, State.QueueEnd);
  let index = 0;
  for (let cell = cells; index < count; index++, cell += stride) {
    const at = load<i32>(cell);
    const length = load<i32>(cell, 4);
    if (length < 16) {
      // Which cells are NULL cannot be predicted, so no branch depends on it.
      v128.store(out, v128.and(v128.load(at), v128.load(MASKS + 16 - (length & 15))));
      store<u8>(out, length, 15);
    } else {
      const text = get(state, State.TextEnd);
      if (length > get(state, State.TextLimit) - text) break;
      inline.always(copyBytes(text, at, length));
      set(state, State.TextEnd, text + length);
      store<u64>(out, inline.always(hashBytes(at, length)));
      store<i32>(out, text, 8);
      store<u32>(out, IS_LONG | length, 12);
    }
    const isNull = length >> 31;
    store<i32>(slots + 4 * (firstSlot + index), ~length & isNull);
    store<i32>(out, firstSlot + index, 16);
    out += Queue.ItemBytes & ~isNull;
  }
  set(state, State.QueueEnd, out);
  return index;
}

/** Finds or makes the entry of each queued value, and adds it to its slot. Gives the first that there is no room for. */
export function lookUp(state: i32, start: i32, end: i32, slots: i32): i32 {
  const table = get(state, State.Table);
  const keys = get(state, State.Keys);
  const shift = get(state, State.TableShift);
  const lastPlace = i32(u64.MAX_VALUE >> u64(shift));
  for (let item = start; item < end; item += Queue.ItemBytes) {
    const low = load<u64>(item);
    const high = load<u64>(item, 8);
    let place = inline.always(placeOf(low, high, shift));
    let slot = table ? load<i32>(table + 4 * place) : 0;
    while (slot) {
      const key = keys + 16 * (slot & Slot.EntryMask);
      if (load<u64>(key) === low && (i64(high) < 0 ? isSameLong(state, key, item) : load<u64>(key, 8) === high)) break;
      place = (place + 1) & lastPlace;
      slot = load<i32>(table + 4 * place);
    }
    if (!slot) {
      if (!inline.always(hasRoom(state, lengthOfKey(item)))) return item;
      slot = addKeyedEntry(state, item);
      if (table) store<i32>(table + 4 * place, slot);
    }
    const into = slots + 4 * load<i32>(item, 16);
    store<i32>(into, load<i32>(into) | slot);
  }
  return end;
}

export function lengthOfKey(key: i32): i32 {
  const last = load<u32>(key, 12);
  return last & IS_LONG ? last ^ IS_LONG : last >> 24;
}

/** Brings a stretch into the cache in order, which is many times quicker than line by line as each is missed. */
export function preload(start: i32, length: i32): i32 {
  let total = 0;
  for (let at = start; at < start + length; at += 64) total += load<i32>(at);
  return total;
}

/** A leaf's key has an offset in its heap, where a queued one has an address. */
function isSameLong(state: i32, key: i32, item: i32): bool {
  if (load<u32>(key, 12) !== load<u32>(item, 12)) return false;
  const length = i32(load<u32>(item, 12) ^ IS_LONG);
  return inline.always(commonLength(get(state, State.Heap) + load<i32>(key, 8), load<i32>(item, 8), length)) >= length;
}

function placeOf(low: u64, high: u64, shift: i32): i32 {
  return inline.always(placeOfWord(low + select<u64>(0, high * SPREAD, i64(high) < 0), shift));
}

function placeOfWord(word: u64, shift: i32): i32 {
  return i32(((word ^ (word >> 29)) * MIX) >> u64(shift));
}

function addKeyedEntry(state: i32, item: i32): i32 {
  const length = inline.always(lengthOfKey(item));
  const at = length < 16 ? item : load<i32>(item, 8);
  const slot = addEntry(state, at, length);
  if (!get(state, State.Table)) return slot;
  const entry = slot & Slot.EntryMask;
  const key = get(state, State.Keys) + 16 * entry;
  v128.store(key, v128.load(item));
  if (length < 16) return slot;
  const isInHeap = slot !== entry || get(state, State.Parser) === Parser.Copy;
  store<i32>(key, i32(isInHeap ? load<i64>(get(state, State.Values) + 8 * entry) : keep(state, at, length)), 8);
  return slot;
}

/** Fills the leaf's new table, which is all zeros, from its old one. */
export function rehash(state: i32, oldTable: i32, oldPlaces: i32): void {
  const table = get(state, State.Table);
  const shift = get(state, State.TableShift);
  // Slot 0 stands for an empty place and for NULL, so it gets a key that only a NULL has.
  v128.store(get(state, State.Keys), shortKey(0, 0, -1));
  for (let index = 0; index < oldPlaces; index++) {
    const slot = load<i32>(oldTable + 4 * index);
    if (!slot) continue;
    const key = get(state, State.Keys) + 16 * (slot & Slot.EntryMask);
    let place = inline.always(placeOf(load<u64>(key), load<u64>(key, 8), shift));
    while (load<i32>(table + 4 * place)) place = (place + 1) & i32(u64.MAX_VALUE >> u64(shift));
    store<i32>(table + 4 * place, slot);
  }
}
