// Takes records apart onto a tape, with an entry for each value or NULL of each leaf.
// Each function takes where a value starts and gives where it ends, or REFUSED.
import {
  NOT_PLAIN,
  parseDate,
  parseDouble,
  parseExact,
  parseInstant,
  parseTimestamp,
} from '../../../columns/assembly/values';
import { Parser } from '../../../columns/kinds';
import { convert, findField } from './host';
import { ENTRY_BYTES, NODE_BYTES, Node, Role } from './nodes';
import * as json from './tokens';
import { pastColon, REFUSED, skipSpace, skipValue, unquote } from './tokens';

/** Keys mostly come in the schema's order, though some are left out. */
const KEYS_TRIED = 8;

/** The tape's end, and that of the values that are not as they are written. */
let tape = 0;
let out = 0;
let tapeLimit = 0;
let outLimit = 0;
let starts = 0;
let rows = 0;
let isFull = false;
let visits = 0;

/** The tape and the values may each take `bytes`, and a little more. `givenStarts` gets where each record starts. */
export function setRoom(givenTape: i32, values: i32, bytes: i32, givenStarts: i32): void {
  tape = givenTape;
  out = values;
  tapeLimit = tape + bytes;
  outLimit = out + bytes;
  starts = givenStarts;
  rows = 0;
  isFull = false;
}

export function tapeEnd(): i32 {
  return tape;
}

export function rowCount(): i32 {
  return rows;
}

export function hasOverflowed(): bool {
  return isFull;
}

/** Gives `end`, or the start of a record that is malformed, does not fit the schema, or has no room. */
export function shredLines(root: Node, start: i32, end: i32): i32 {
  for (let at = start; at < end; at++) {
    if (load<u8>(at) <= 0x20) continue;
    const record = at;
    const tapeBefore = tape;
    const outBefore = out;
    at = load<u8>(record) === json.OPEN_OBJECT ? shredObject(root, record, 0) : REFUSED;
    if (at >= 0) at = skipSpace(at);
    isFull = hasNoRoom();
    if (at < 0 || load<u8>(at) !== json.LF || isFull) {
      tape = tapeBefore;
      out = outBefore;
      return record;
    }
    store<i32>(starts + 4 * rows++, record);
  }
  return end;
}

function hasNoRoom(): bool {
  return tape > tapeLimit || out > outLimit;
}

function addEntry(leaf: i32, repetition: i32, start: i32, length: i32): void {
  store<i32>(tape, start);
  store<i32>(tape, length, 4);
  store<i32>(tape, (leaf << 16) | repetition, 8);
  tape += ENTRY_BYTES;
}

function addNulls(node: Node, repetition: i32, definition: i32): void {
  for (let leaf = node.firstLeaf; leaf < node.leavesEnd; leaf++)
    inline.always(addEntry(leaf, repetition, 0, ~definition));
}

/** For a value that has been written from `out` to `end`. */
function addWritten(node: Node, repetition: i32, end: i32): void {
  addEntry(node.firstLeaf, repetition, out, end - out);
  out = end;
}

function shredValue(node: Node, start: i32, repetition: i32): i32 {
  if (inline.always(hasNoRoom())) return REFUSED;
  const first = load<u8>(start);
  const role = node.role;
  if (first === json.QUOTE && (role === Role.Text || role === Role.Anything)) {
    const stop = inline.always(json.plainTextEnd(start + 1));
    if (load<u8>(stop) !== json.QUOTE) return shredEscaped(node, start, repetition);
    addEntry(node.firstLeaf, repetition, start + 1, stop - start - 1);
    return stop + 1;
  }
  if (load<i32>(start) === json.NULL) {
    addNulls(node, repetition, node.definition - 1);
    return start + 4;
  }
  if (role === Role.Struct) return first === json.OPEN_OBJECT ? shredObject(node, start, repetition) : REFUSED;
  if (role === Role.List) return first === json.OPEN_LIST ? shredList(node, start, repetition) : REFUSED;
  return shredScalar(node, start, first, repetition);
}

function shredEscaped(node: Node, start: i32, repetition: i32): i32 {
  const end = unquote(start, out);
  if (end >= 0) addWritten(node, repetition, json.unquotedEnd);
  return end;
}

function shredScalar(node: Node, start: i32, first: u8, repetition: i32): i32 {
  const role = node.role;
  let end = role === Role.Number ? inline.always(json.skipNumber(start)) : REFUSED;
  const isNumber = end >= 0;
  if (!isNumber) end = skipValue(start, node.depth, out);
  if (end < 0) return REFUSED;

  let value = NOT_PLAIN;
  if (isNumber)
    value = node.parser === Parser.Double ? parseDouble(start, end) : parseExact(start, end, i64.MAX_VALUE, 0);
  else if (role === Role.Time && first === json.QUOTE) value = parseTime(node.parser, start + 1, end - 1);
  else if (role === Role.Boolean && (first === 0x74 || first === 0x66)) value = i64(first === 0x74);
  store<i64>(out, value);
  let written = out + 8;
  if (role === Role.Anything) written = copyJson(start, end);
  else if (value === NOT_PLAIN) written = convert(changetype<i32>(node), start, end, out);
  if (written < 0) return REFUSED;
  addWritten(node, repetition, written);
  return end;
}

function parseTime(parser: i32, start: i32, end: i32): i64 {
  if (parser === Parser.Date) return parseDate(start, end);
  return parser === Parser.Timestamp ? parseTimestamp(start, end) : parseInstant(start, end);
}

/** In a record, CR stands for a line end of its document. */
function copyJson(start: i32, end: i32): i32 {
  for (let at = start; at < end; at++) {
    const byte = load<u8>(at);
    store<u8>(out + at - start, byte === json.CR ? json.LF : byte);
  }
  return out + end - start;
}

function shredList(node: Node, start: i32, repetition: i32): i32 {
  let at = inline.always(skipSpace(start + 1));
  if (load<u8>(at) === json.CLOSE_LIST) {
    addNulls(node, repetition, node.definition);
    return at + 1;
  }
  for (let level = repetition; ; level = node.repetition) {
    at = shredValue(changetype<Node>(node.firstChild), at, level);
    if (at < 0) return REFUSED;
    at = inline.always(skipSpace(at));
    if (load<u8>(at) !== json.COMMA) break;
    at = inline.always(skipSpace(at + 1));
  }
  return load<u8>(at) === json.CLOSE_LIST ? at + 1 : REFUSED;
}

function shredObject(node: Node, start: i32, repetition: i32): i32 {
  const visit = ++visits;
  let unmet = node.childrenEnd - node.firstChild;
  let at = inline.always(skipSpace(start + 1));
  for (let expected = node.firstChild, goesOn = load<u8>(at) !== json.CLOSE_OBJECT; goesOn; unmet -= NODE_BYTES) {
    if (load<u8>(at) !== json.QUOTE) return REFUSED;
    let child = fieldSpeltAt(at, expected, min(node.childrenEnd, expected + KEYS_TRIED * NODE_BYTES));
    const keyEnd = child ? at + changetype<Node>(child).keyLength : unquote(at, out);
    if (!child && keyEnd >= 0) child = findField(changetype<i32>(node), at, keyEnd);
    const field = changetype<Node>(child);
    const valueStart = inline.always(pastColon(keyEnd));
    if (!child || valueStart < 0 || field.visit === visit) return REFUSED;
    field.visit = visit;
    at = shredValue(field, valueStart, repetition);
    if (at < 0) return REFUSED;
    at = inline.always(skipSpace(at));
    goesOn = load<u8>(at) === json.COMMA;
    if (goesOn) at = inline.always(skipSpace(at + 1));
    expected = child + NODE_BYTES;
  }
  for (let child = node.firstChild; unmet > 0; child += NODE_BYTES) {
    if (changetype<Node>(child).visit === visit) continue;
    addNulls(changetype<Node>(child), repetition, node.definition);
    unmet -= NODE_BYTES;
  }
  return load<u8>(at) === json.CLOSE_OBJECT ? at + 1 : REFUSED;
}

function fieldSpeltAt(at: i32, first: i32, end: i32): i32 {
  for (let child = first; child < end; child += NODE_BYTES) {
    const field = changetype<Node>(child);
    let same = 0;
    do same += ctz(i8x16.bitmask(i8x16.ne(v128.load(at + same), v128.load(field.key + same))) | 0x10000);
    while (same < field.keyLength && load<u8>(at + same) === load<u8>(field.key + same));
    if (same >= field.keyLength) return child;
  }
  return 0;
}
