// Reads tags, and keeps track of the open elements. Each `read` gives the place after its tag, or INCOMPLETE.
import { isTagWhole, readAttributes } from './attributes';
import { checkRoot, Fault, fail } from './host';
import * as layout from './layout';
import { findTag, Tag } from './names';
import { endTag } from './place';
import { byteAt, GREATER, INCOMPLETE, skipName, skipSpace } from './scan';

/** As LIMITS.depth in ../faults.ts. */
const MAX_DEPTH = 128;

export let innermost = changetype<Tag>(0);
export let depth = 0;
export let hasRoot = false;
let visits: u64 = 0;

export function start(top: Tag): void {
  top.visit = ++visits;
  top.lastChild = null;
  innermost = top;
  depth = 0;
  hasRoot = false;
}

export function innermostTag(): Tag {
  return innermost;
}

/** A tag that starts before `wholeBefore` needs no more text than there is. */
export function readStartTag(start: i32, limit: i32, wholeBefore: i32): i32 {
  const parent = innermost;
  const last = parent.lastChild;
  let tag = last ? last.next : parent.firstChild;
  if (tag === null || !tag.isAt(start + 1)) tag = findTag(parent, false, start + 1, limit);
  if (!tag) return INCOMPLETE;
  const afterName = start + 1 + tag.length;
  const isBare = byteAt(afterName) === GREATER;
  // The layout must hear nothing of a tag that will be read again.
  if (!isBare && start >= wholeBefore && !isTagWhole(afterName, limit)) return INCOMPLETE;
  if (last) last.next = tag;
  else parent.firstChild = tag;
  parent.lastChild = tag;
  open(tag, parent, start);
  if (isBare) return afterName + 1;

  const end = readAttributes(tag, afterName, limit);
  if (byteAt(end) === GREATER) return end + 1;
  if (byteAt(end + 1) !== GREATER) fail(Fault.StraySlash, end, changetype<i32>(tag), 0);
  return close(tag, end + 2);
}

export function readEndTag(start: i32, limit: i32): i32 {
  const tag = innermost;
  const matches = depth > 0 && tag.isAt(start + 2);
  const afterName = matches ? start + 2 + tag.length : skipName(start + 2);
  const end = skipSpace(afterName);
  if (end === limit) return INCOMPLETE;
  if (!matches || byteAt(end) !== GREATER) fail(Fault.WrongEndTag, start, changetype<i32>(tag), afterName);
  return close(tag, end + 1);
}

function open(tag: Tag, parent: Tag, at: i32): void {
  if (depth === 0) {
    if (hasRoot) fail(Fault.SecondRoot, at, changetype<i32>(tag), 0);
    checkRoot(changetype<i32>(tag), at);
    hasRoot = true;
  }
  if (depth === MAX_DEPTH) fail(Fault.TooDeep, at, 0, 0);
  const path = tag.path;
  path.count = path.visit === parent.visit ? path.count + 1 : 1;
  path.visit = parent.visit;
  tag.visit = ++visits;
  tag.lastChild = null;
  innermost = tag;
  depth++;
  layout.open(path);
}

function close(tag: Tag, end: i32): i32 {
  innermost = tag.parent;
  depth--;
  endTag(end);
  layout.close(tag.path);
  return end;
}
