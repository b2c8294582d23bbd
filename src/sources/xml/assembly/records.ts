// Picks the records out of a document, and lists the items of each for shred.ts.
import { parseBoolean } from '../../../columns/assembly/values';
import * as flow from './flow';
import { Fault, fail } from './host';
import { addItem, ITEM_BYTES, Item, items, NIL, recordItem } from './items';
import { Path, Tag } from './names';
import { Node, Role } from './nodes';
import * as origins from './origins';
import { endRow, Mode, mode, startRow, values } from './output';
import { tagStart } from './place';
import { byteAt, ZERO } from './scan';
import { cellBytes, shred } from './shred';

/** As LIMITS in ../faults.ts. */
const MAX_DEPTH = 31;
const MAX_BYTES = 64 << 20;

/** Of the open record; 0 outside any. */
let depth = 0;
let size = 0;
let hasFound = false;
/** The offset of the innermost element's item. */
let current = 0;
/** Text waits until it is known whether its element has children. */
let waiting = 0;
let waitingLength = 0;

export function start(): void {
  depth = 0;
  hasFound = false;
  waitingLength = 0;
  flow.start(false);
}

export function isInRecord(): bool {
  return depth > 0;
}

export function hasRecords(): bool {
  return hasFound;
}

export function open(path: Path): void {
  if (depth > 0) {
    if (path.depth - depth >= MAX_DEPTH) fail(Fault.RecordTooDeep, tagStart, 0, 0);
    count(2 * path.nameLength);
  } else {
    if (!path.isMarked) return;
    depth = path.depth;
    size = 0;
    items.length = 0;
    startRow();
    if (mode === Mode.Gather) origins.open();
  }
  if (mode === Mode.Check) return;
  addOwnText();
  // A column that is met for the first time has no node yet.
  if (path.depth === depth + 1) flow.start(path.node === 0 || changetype<Node>(path.node).role === Role.Declared);
  addItem(changetype<i32>(path), current, flow.text.length, 0);
  current = items.length - ITEM_BYTES;
}

export function attribute(tag: Tag, start: i32, length: i32): void {
  if (depth === 0) return;
  count(length);
  if (mode === Mode.Check) return;
  const nil: i64 = !tag.isNil ? -1 : length === 1 ? byteAt(start) - ZERO : parseBoolean(start, start + length);
  if (nil === 1) waitingLength = NIL;
  else if (nil !== 0) addItem(changetype<i32>(tag.path), ITEM_BYTES, values.keep(start, length), length);
}

export function text(start: i32, length: i32): void {
  if (depth === 0) return;
  count(length);
  if (mode === Mode.Check) return;
  waiting = values.keep(start, length);
  waitingLength = length;
}

export function close(path: Path): void {
  if (depth === 0) return;
  const isRecord = path.depth === depth;
  if (mode !== Mode.Check) closeItem(isRecord);
  if (path.depth === depth + 1) flow.start(false);
  if (!isRecord) return;
  depth = 0;
  hasFound = true;
  if (mode === Mode.Check) return;
  shred(recordItem());
  origins.close();
  endRow(cellBytes + origins.size());
}

function closeItem(isRecord: bool): void {
  if (isRecord || items.length > current + ITEM_BYTES) addOwnText();
  const item = changetype<Item>(items.start + current);
  const parent = item.bytes;
  item.bytes = items.length - current;
  if (flow.isKept && item.hasChildren && waitingLength !== NIL && item.isMixed) {
    waitingLength = flow.text.length - item.text;
    waiting = values.keep(flow.text.start + item.text, waitingLength);
  }
  item.text = waiting;
  item.length = waitingLength;
  current = parent;
  waitingLength = 0;
}

function addOwnText(): void {
  if (waitingLength > 0) addItem(0, ITEM_BYTES, waiting, waitingLength);
  waitingLength = 0;
}

function count(bytes: i32): void {
  size += bytes;
  if (size > MAX_BYTES) fail(Fault.RecordTooLong, tagStart, 0, 0);
}
