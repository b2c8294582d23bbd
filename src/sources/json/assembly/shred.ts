// Takes a record apart onto a tape. An entry there is one number, of a leaf and its two levels, and then its value, if
// it has one, as a page holds it. Each function takes where a value starts and gives where it ends, or REFUSED.

import { Kind, NOT_PLAIN, parse } from '../../spool/assembly/values';
import { convert, findField } from './host';
import { NODE_BYTES, Node, Role } from './nodes';
import * as json from './tokens';
import { pastColon, REFUSED, skipSpace, skipValue, unquote } from './tokens';

/** Keys mostly come in the schema's order, though some are left out. */
const KEYS_TRIED = 8;

let out = 0;
let outLimit = 0;
let group = 0;
let visits = 0;

export function tapeEnd(): i32 {
  return out;
}

/** A hash of the values by which records are grouped. */
export function lastGroup(): i32 {
  return group;
}

/** False for a record that is malformed or does not fit. Past `limit`, it writes one value and some NULLs at most. */
export function shred(root: Node, start: i32, tape: i32, limit: i32): bool {
  out = tape;
  outLimit = limit;
  group = 0;
  const first = skipSpace(start);
  const end = load<u8>(first) === json.OPEN_OBJECT ? shredObject(root, first, 0) : REFUSED;
  return end >= 0 && load<u8>(skipSpace(end)) === json.LF && out <= limit;
}

function addEntries(node: Node, repetition: i32, definition: i32): void {
  for (let leaf = node.firstLeaf; leaf < node.leavesEnd; leaf++, out += 4) {
    store<i32>(out, (leaf << 16) | (repetition << 8) | definition);
  }
}

function shredValue(node: Node, start: i32, repetition: i32): i32 {
  if (out > outLimit) return REFUSED;
  if (load<i32>(start) === json.NULL) {
    addEntries(node, repetition, node.definition - 1);
    return start + 4;
  }
  const first = load<u8>(start);
  if (node.role === Role.Struct) return first === json.OPEN_OBJECT ? shredObject(node, start, repetition) : REFUSED;
  if (node.role === Role.List) return first === json.OPEN_LIST ? shredList(node, start, repetition) : REFUSED;
  addEntries(node, repetition, node.definition);
  return shredScalar(node, start, first);
}

function shredScalar(node: Node, start: i32, first: u8): i32 {
  const role = node.role;
  if (first === json.QUOTE && (role === Role.Text || role === Role.Anything)) {
    const end = unquote(start, out + 4);
    if (end >= 0) endText(json.unquotedEnd);
    return end;
  }
  let end = role === Role.Number ? json.skipNumber(start) : REFUSED;
  const isNumber = end >= 0;
  if (!isNumber) end = skipValue(start, node.depth, out);
  if (end < 0) return REFUSED;
  if (role === Role.Anything) return copyJson(start, end);

  let value = NOT_PLAIN;
  if (isNumber) value = parse(start, end, node.kind, i64.MAX_VALUE, 0);
  else if (role === Role.Time && first === json.QUOTE) value = parse(start + 1, end - 1, node.kind, 0, 0);
  else if (role === Role.Boolean && (first === 0x74 || first === 0x66)) value = i64(first === 0x74);
  if (value !== NOT_PLAIN) {
    store<i64>(out, value);
    out += role === Role.Boolean ? 1 : node.kind === Kind.Date ? 4 : 8;
    return end;
  }
  const next = convert(changetype<i32>(node), start, end, out);
  if (next < 0) return REFUSED;
  out = next;
  return end;
}

function endText(end: i32): void {
  store<i32>(out, end - out - 4);
  out = end;
}

/** In a record, CR stands for a line end of its document. */
function copyJson(start: i32, end: i32): i32 {
  for (let at = start; at < end; at++) {
    const byte = load<u8>(at);
    store<u8>(out + at - start, byte === json.CR ? json.LF : byte, 4);
  }
  endText(out + 4 + end - start);
  return end;
}

function shredList(node: Node, start: i32, repetition: i32): i32 {
  let at = skipSpace(start + 1);
  if (load<u8>(at) === json.CLOSE_LIST) {
    addEntries(node, repetition, node.definition);
    return at + 1;
  }
  for (let level = repetition; ; level = node.repetition) {
    at = shredValue(changetype<Node>(node.firstChild), at, level);
    if (at < 0) return REFUSED;
    at = skipSpace(at);
    if (load<u8>(at) !== json.COMMA) break;
    at = skipSpace(at + 1);
  }
  return load<u8>(at) === json.CLOSE_LIST ? at + 1 : REFUSED;
}

function shredObject(node: Node, start: i32, repetition: i32): i32 {
  const visit = ++visits;
  let unmet = node.childrenEnd - node.firstChild;
  let at = skipSpace(start + 1);
  for (let expected = node.firstChild, goesOn = load<u8>(at) !== json.CLOSE_OBJECT; goesOn; unmet -= NODE_BYTES) {
    if (load<u8>(at) !== json.QUOTE) return REFUSED;
    let child = fieldSpeltAt(at, expected, min(node.childrenEnd, expected + KEYS_TRIED * NODE_BYTES));
    const keyEnd = child ? at + changetype<Node>(child).keyLength : unquote(at, out);
    if (!child && keyEnd >= 0) child = findField(changetype<i32>(node), at, keyEnd);
    const field = changetype<Node>(child);
    const valueStart = pastColon(keyEnd);
    if (!child || valueStart < 0 || field.visit === visit) return REFUSED;
    field.visit = visit;
    at = shredValue(field, valueStart, repetition);
    if (at < 0) return REFUSED;
    if (field.isGrouping) group ^= hash(valueStart, at, child);
    at = skipSpace(at);
    goesOn = load<u8>(at) === json.COMMA;
    if (goesOn) at = skipSpace(at + 1);
    expected = child + NODE_BYTES;
  }
  for (let child = node.firstChild; unmet > 0; child += NODE_BYTES) {
    if (changetype<Node>(child).visit === visit) continue;
    addEntries(changetype<Node>(child), repetition, node.definition);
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

function hash(start: i32, end: i32, seed: i32): i32 {
  let mixed = seed;
  for (let at = start; at < end; at++) mixed = (mixed ^ load<u8>(at)) * 0x01000193;
  return mixed;
}
