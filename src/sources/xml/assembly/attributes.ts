// Reads the attributes of a start tag that is known to be whole.
import { List } from './buffers';
import { Fault, fail } from './host';
import * as layout from './layout';
import { findTag, Tag } from './names';
import { resolve } from './references';
import {
  AMPERSAND,
  APOSTROPHE,
  byteAt,
  CR,
  EQUALS,
  GREATER,
  INCOMPLETE,
  isSpace,
  LESS,
  LF,
  QUOTE,
  SLASH,
  SPACE,
  skipPlainAttribute,
  skipSpace,
} from './scan';

/** A value that is not one plain stretch of the input. */
const value = List.create();

/** Gives the place of the tag's closing `>` or `/`. */
export function readAttributes(element: Tag, start: i32, limit: i32): i32 {
  let last: Tag | null = null;
  let at = start;
  while (true) {
    const name = skipSpace(at);
    if (byteAt(name) === GREATER || byteAt(name) === SLASH) return name;
    let tag = last ? last.next : element.firstAttribute;
    if (tag === null || !tag.isAt(name)) tag = findTag(element, true, name, limit);
    const equals = skipSpace(name + (tag ? tag.length : 0));
    const opening = byteAt(equals) === EQUALS ? skipSpace(equals + 1) : name;
    const quote = byteAt(opening);
    if (!tag || name === at || (quote !== QUOTE && quote !== APOSTROPHE)) {
      fail(Fault.BadAttribute, name, changetype<i32>(element), 0);
      return unreachable();
    }
    if (tag.visit === element.visit)
      fail(Fault.RepeatedAttribute, name, changetype<i32>(element), changetype<i32>(tag));
    tag.visit = element.visit;
    if (last) last.next = tag;
    else element.firstAttribute = tag;
    last = tag;
    at = skipPlainAttribute(opening + 1);
    if (byteAt(at) === quote) {
      layout.attribute(tag, opening + 1, at - opening - 1);
    } else {
      value.length = 0;
      at = readValue(opening + 1, limit, quote);
      layout.attribute(tag, value.start, value.length);
    }
    at++;
  }
}

export function readEntityInAttribute(start: i32, end: i32): void {
  readValue(start, end, -1);
}

/** XML makes a space of each line end or tab in an attribute. An entity's text has no quote, and is read to its end. */
function readValue(start: i32, limit: i32, quote: i32): i32 {
  let at = start;
  while (true) {
    const stop = skipPlainAttribute(at);
    const byte = byteAt(stop);
    value.add(at, stop);
    at = stop + 1;
    if (byte === quote || stop === limit) return stop;
    if (byte === AMPERSAND) {
      at = resolve(stop, limit, value, true);
      if (at === INCOMPLETE) fail(Fault.HalfReference, stop, 0, 0);
    } else if (byte === LESS) {
      fail(Fault.LessInAttribute, stop, 0, 0);
    } else if (byte < SPACE && !isSpace(byte)) {
      fail(Fault.ControlCharacter, stop, byte, 0);
    } else if (byte !== CR || byteAt(at) !== LF) {
      value.addByte(max(byte, SPACE));
    }
  }
}

/** Whether there is enough text to read the tag, or to find it malformed. */
export function isTagWhole(start: i32, limit: i32): bool {
  let quote = 0;
  for (let at = start; at < limit; at++) {
    const byte = byteAt(at);
    if (byte === LESS || (byte === GREATER && quote === 0)) return true;
    if (quote === 0) quote = byte === QUOTE || byte === APOSTROPHE ? byte : 0;
    else if (byte === quote) quote = 0;
  }
  return false;
}
