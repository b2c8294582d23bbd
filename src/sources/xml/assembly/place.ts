// Where the parser is in the document's own text.
import { countLines } from './scan';

/** Of the tag that was read last; inside an entity, of the reference to it. */
export let tagStart = 0;
/** Only for a tag that closes an element. */
export let tagEnd = 0;
export let entityDepth = 0;

let countedTo = 0;
let line: i64 = 1;

/** The text that lies at `start` begins on this line. */
export function placeAt(start: i32, firstLine: f64): void {
  tagStart = start;
  countedTo = start;
  line = i64(firstLine);
  entityDepth = 0;
}

export function lineAt(at: i32): f64 {
  if (at > countedTo) {
    line += countLines(countedTo, at);
    countedTo = at;
  }
  return f64(line);
}

export function startTag(start: i32): void {
  if (entityDepth === 0) tagStart = start;
}

export function endTag(end: i32): void {
  if (entityDepth === 0) tagEnd = end;
}

export function enterEntity(start: i32, end: i32): void {
  startTag(start);
  endTag(end);
  entityDepth++;
}

export function leaveEntity(): void {
  entityDepth--;
}
