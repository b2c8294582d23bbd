// Tells the job's layout of a document's parts, in order. A value is good only during the call.
import * as long from './long';
import { Path, Tag } from './names';
import * as origins from './origins';
import { clearOutput } from './output';
import * as records from './records';
import * as shred from './shred';

let isLong = true;

export function useRecords(): void {
  isLong = false;
}

/** Drops the rows. The parser will pause once the next ones take about `room` bytes. */
export function startBatch(room: i32): void {
  clearOutput(room);
  long.clear();
  shred.clear();
  origins.clear();
}

export function open(path: Path): void {
  if (isLong) long.open(path);
  else records.open(path);
}

export function attribute(tag: Tag, start: i32, length: i32): void {
  if (tag.isNamespace) return;
  if (isLong) long.add(tag.path, tag.parent.path, start, length);
  else records.attribute(tag, start, length);
}

/** The text between two tags, without white space at its ends, if any is left. */
export function text(path: Path, start: i32, length: i32): void {
  if (isLong) long.add(path, path, start, length);
  else records.text(start, length);
}

export function close(path: Path): void {
  if (!isLong) records.close(path);
}
