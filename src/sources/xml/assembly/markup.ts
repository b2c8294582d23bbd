// Reads what starts with `<!` or `<?`: comments, CDATA sections, processing instructions and the DOCTYPE.
import { List } from './buffers';
import { hasRoot } from './elements';
import { Fault, fail, readDoctype } from './host';
import { BRACKET, byteAt, CR, findByte, GREATER, INCOMPLETE, isSpace, LF, QUESTION, skipPrintable } from './scan';

/** The length of `<![CDATA[`, and of `<!DOCTYPE`. */
export const OPENER_BYTES = 9;

const DASH = 0x2d;
/** The eight bytes after the `<`, lowest first. */
const CDATA: u64 = (u64(0x5b415441) << 32) | 0x44435b21;
const DOCTYPE: u64 = (u64(0x65707974) << 32) | 0x636f6421;
const LOWER_CASE: u64 = (u64(0x20202020) << 32) | 0x20202000;

/** Gives the place after it, or INCOMPLETE. The text of a CDATA section goes `into` the list. */
export function readMarkup(start: i32, limit: i32, into: List): i32 {
  if (byteAt(start + 1) === QUESTION) return afterCloser(QUESTION, 1, start + 2, limit);
  if (limit - start < 4) return INCOMPLETE;
  if (load<u32>(start) === 0x2d2d213c) return afterCloser(DASH, 2, start + 4, limit);
  if (limit - start < OPENER_BYTES) return INCOMPLETE;
  const opener = load<u64>(start + 1);
  if ((opener | LOWER_CASE) === DOCTYPE && !hasRoot) return readDoctype(start, limit);
  if (opener !== CDATA) fail(Fault.BadMarkup, start, start + OPENER_BYTES, 0);
  const end = afterCloser(BRACKET, 2, start + OPENER_BYTES, limit);
  if (end !== INCOMPLETE) addCdata(start, end - 3, into);
  return end;
}

/** The place after the first `>` that follows `count` marks, which are one or two. */
function afterCloser(mark: i32, count: i32, start: i32, limit: i32): i32 {
  for (let at = findByte(GREATER, start + count, limit); at < limit; at = findByte(GREATER, at + 1, limit)) {
    if (byteAt(at - 1) === mark && byteAt(at - count) === mark) return at + 1;
  }
  return INCOMPLETE;
}

function addCdata(opener: i32, end: i32, into: List): void {
  for (let at = opener + OPENER_BYTES; ; ) {
    const stop = skipPrintable(at, end);
    into.add(at, stop);
    if (stop === end) return;
    const byte = byteAt(stop);
    if (!isSpace(byte)) fail(Fault.ControlCharacter, opener, byte, 0);
    if (byte !== CR || byteAt(stop + 1) !== LF) into.addByte(byte === CR ? LF : byte);
    at = stop + 1;
  }
}
