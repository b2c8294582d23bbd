// Resolves what starts with an ampersand.
import { List } from './buffers';
import { expand, Fault, fail } from './host';
import { MAX_NAME_BYTES } from './names';
import { enterEntity, leaveEntity } from './place';
import {
  AMPERSAND,
  APOSTROPHE,
  byteAt,
  GREATER,
  HASH,
  INCOMPLETE,
  isSpace,
  LESS,
  QUOTE,
  SEMICOLON,
  SPACE,
  skipName,
  ZERO,
} from './scan';

const LAST_CHARACTER = 0x10ffff;

/** A character goes `into` the list, and the host has an entity's text read. Gives the place after the reference. */
export function resolve(start: i32, limit: i32, into: List, isInAttribute: bool): i32 {
  const isNumber = byteAt(start + 1) === HASH;
  const end = skipName(start + 1 + i32(isNumber));
  if (end === limit && end - start <= MAX_NAME_BYTES) return INCOMPLETE;
  if (byteAt(end) !== SEMICOLON) fail(Fault.BareAmpersand, start, 0, 0);
  const code = isNumber ? numbered(start + 2, end) : builtIn(start + 1, end - start - 1);
  if (code !== 0) {
    addCharacter(into, code);
  } else {
    enterEntity(start, end + 1);
    expand(start, end, isInAttribute);
    leaveEntity();
  }
  return end + 1;
}

function builtIn(start: i32, length: i32): i32 {
  const word = load<u32>(start);
  if (length === 2) return (word & 0xffff) === 0x746c ? LESS : (word & 0xffff) === 0x7467 ? GREATER : 0;
  if (length === 3) return (word & 0xffffff) === 0x706d61 ? AMPERSAND : 0;
  if (length === 4) return word === 0x746f7571 ? QUOTE : word === 0x736f7061 ? APOSTROPHE : 0;
  return 0;
}

/** 0 unless it is a character that XML allows. The host then says what is wrong. */
function numbered(start: i32, end: i32): i32 {
  const isHex = byteAt(start) === 0x78;
  let code = 0;
  for (let at = start + i32(isHex); at < end; at++) {
    let digit = byteAt(at) - ZERO;
    if (u32(digit) > 9) {
      digit = (byteAt(at) | 0x20) - 0x61 + 10;
      if (!isHex || digit < 10 || digit > 15) return 0;
    }
    code = code * (isHex ? 16 : 10) + digit;
    if (code > LAST_CHARACTER) return 0;
  }
  if (code < SPACE) return isSpace(code) ? code : 0;
  return (code >= 0xd800 && code <= 0xdfff) || code === 0xfffe || code === 0xffff ? 0 : code;
}

function addCharacter(into: List, code: i32): void {
  const following = i32(code >= 0x80) + i32(code >= 0x800) + i32(code >= 0x10000);
  into.addByte(following === 0 ? code : (0xff80 >> following) | (code >> (6 * following)));
  for (let left = following - 1; left >= 0; left--) into.addByte(0x80 | ((code >> (6 * left)) & 0x3f));
}
