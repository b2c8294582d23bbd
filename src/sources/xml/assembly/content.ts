// The parser's loop: text, and then whatever ends it. The host has checked that the input is UTF-8.
import { List } from './buffers';
import { depth, hasRoot, innermost, readEndTag, readStartTag, start as startElements } from './elements';
import * as flow from './flow';
import { Fault, fail } from './host';
import * as layout from './layout';
import { OPENER_BYTES, readMarkup } from './markup';
import { Tag } from './names';
import * as origins from './origins';
import { isFull } from './output';
import { entityDepth, startTag } from './place';
import { start as startRecords } from './records';
import { resolve } from './references';
import {
  AMPERSAND,
  BANG,
  BRACKET,
  beforeSpace,
  byteAt,
  CR,
  GREATER,
  INCOMPLETE,
  LESS,
  LF,
  QUESTION,
  SLASH,
  skipPlainText,
  skipSpace,
} from './scan';

/** The text since the last tag, where it is not one plain stretch of the input. */
const text = List.create();

export function startDocument(top: Tag): void {
  startElements(top);
  startRecords();
  text.length = 0;
}

export function waitingBytes(): i32 {
  return text.length;
}

/** Reads until the batch is full or more text is needed, and gives how far it came. A zero byte must lie at `end`. */
export function parse(start: i32, end: i32, isWhole: bool): i32 {
  let lastTag = end;
  while (lastTag > start && byteAt(lastTag) !== LESS) lastTag--;
  origins.resume(start);
  const done = readContent(start, end, isWhole, lastTag);
  origins.suspend(done);
  return done;
}

export function endDocument(done: i32, end: i32): void {
  if (depth > 0) fail(Fault.CutOffInside, end, changetype<i32>(innermost), 0);
  if (done < end) fail(Fault.CutOff, end, 0, 0);
  endText(end);
  if (!hasRoot) fail(Fault.NoElement, end, 0, 0);
}

export function readEntity(start: i32, end: i32): void {
  const before = depth;
  if (readContent(start, end, true, start) !== end || depth !== before) fail(Fault.HalfElement, start, 0, 0);
}

function readContent(from: i32, limit: i32, isWhole: bool, lastTag: i32): i32 {
  let at = from;
  while (!isFull || entityDepth > 0) {
    const start = text.length === 0 ? skipSpace(at) : at;
    const stop = byteAt(start) === LESS ? start : skipPlainText(start);
    const next = byteAt(stop + 1);
    if (flow.isKept) flow.text.add(at, start);
    if (byteAt(stop) === LESS && next !== BANG && next !== QUESTION && stop + 1 < limit) {
      if (flow.isKept) {
        flow.text.add(text.start, text.start + text.length);
        flow.text.add(start, stop);
      }
      if (text.length > 0 || (stop > start && depth === 0)) {
        text.add(start, stop);
        endText(start);
      } else if (stop > start) {
        layout.text(innermost.path, start, beforeSpace(start, stop) - start);
      }
      startTag(stop);
      at = next === SLASH ? readEndTag(stop, limit) : readStartTag(stop, limit, lastTag);
    } else {
      text.add(start, stop);
      if (depth === 0) endText(start);
      at = stop === limit ? INCOMPLETE : readSpecial(stop, limit, isWhole);
    }
    if (at === INCOMPLETE) return stop;
  }
  return at;
}

function endText(at: i32): void {
  const end = beforeSpace(text.start, text.start + text.length);
  text.length = 0;
  if (end === text.start) return;
  if (depth === 0) fail(hasRoot ? Fault.TextAfterRoot : Fault.TextBeforeRoot, at, 0, 0);
  const start = skipSpace(text.start);
  layout.text(innermost.path, start, end - start);
}

/** Reads what interrupts plain text, and is no tag. */
function readSpecial(at: i32, limit: i32, isWhole: bool): i32 {
  const byte = byteAt(at);
  if (byte === AMPERSAND) return resolve(at, limit, text, false);
  if (!isWhole && limit - at < OPENER_BYTES) return INCOMPLETE;
  if (byte === LESS) return readMarkup(at, limit, text);
  if (byte === BRACKET && byteAt(at + 1) === BRACKET && byteAt(at + 2) === GREATER) fail(Fault.StrayCdataEnd, at, 0, 0);
  if (byte !== BRACKET && byte !== CR) fail(Fault.ControlCharacter, at, byte, 0);
  text.addByte(byte === CR ? LF : byte);
  return byte === CR && byteAt(at + 1) === LF ? at + 2 : at + 1;
}
