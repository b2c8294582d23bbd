// Each record's line and text, kept where a declared type may yet make it a bad record.
import { List } from './buffers';
import { lineAt, tagEnd, tagStart } from './place';

/** A longer record is quoted only in part. */
const MAX_TEXT_BYTES = 64 << 20;

/** As read by ../shredder.ts: the line as a double, and where the text starts and ends. */
const ROW_BYTES = 16;

const rows = List.create();
const texts = List.create();
let isWanted = false;
let line: f64 = 0;
let textStart = 0;
/** Where the part of the open record starts that is not copied yet; 0 if none is open. */
let from = 0;

export function keepOrigins(): void {
  isWanted = true;
}

export function originRows(): i32 {
  return rows.start;
}

export function originTexts(): i32 {
  return texts.start;
}

export function size(): i32 {
  return rows.length + texts.length;
}

export function clear(): void {
  rows.length = 0;
  texts.length = 0;
  from = 0;
}

export function open(): void {
  if (!isWanted) return;
  line = lineAt(tagStart);
  textStart = texts.length;
  from = tagStart;
}

export function close(): void {
  if (from === 0) return;
  suspend(tagEnd);
  from = 0;
  const row = rows.extend(ROW_BYTES);
  store<f64>(row, line);
  store<i32>(row, textStart, 8);
  store<i32>(row, texts.length, 12);
}

/** The input before `end` is about to be dropped. */
export function suspend(end: i32): void {
  if (from !== 0 && texts.length - textStart < MAX_TEXT_BYTES) texts.add(from, end);
}

export function resume(start: i32): void {
  if (from !== 0) from = start;
}
