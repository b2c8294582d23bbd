import { readBytes } from '../../storage/files.js';
import type { InputFile } from '../../storage/inputs.js';
import { ParquetryError } from '../../support/errors.js';
import { formatBytes, MEGABYTE } from '../../support/format.js';
import { type Dialect, RecordScanner } from '../spool/scanner.js';
import type { Body } from './head.js';

const LF = 0x0a;
const BLOCK_BYTES = 2 * MEGABYTE;
const MAX_RECORD_BYTES = 128 * MEGABYTE;

/** Whole records of a file. */
export interface Range {
  file: InputFile;
  start: number;
  end: number;
  firstLine: number;
}

/**
 * Cuts a file into even ranges of at most about `size` bytes. Only a walk from the start can tell
 * a line end inside quotes from one between records, so all but the last range is read here.
 */
export async function cutRanges({ file, start, firstLine }: Body, dialect: Dialect, size: number): Promise<Range[]> {
  const count = Math.ceil((file.bytes - start) / size);
  const ranges: Range[] = [];
  let from = { offset: start, line: firstLine };
  for (let index = 1; index <= count && from.offset < file.bytes; index++) {
    const goal = start + Math.floor(((file.bytes - start) * index) / count);
    let to = index === count ? { offset: file.bytes, line: 0 } : from;
    while (to.offset < goal) to = await advance(file, dialect, to, goal);
    if (to.offset > from.offset) ranges.push({ file, start: from.offset, end: to.offset, firstLine: from.line });
    from = to;
  }
  return ranges;
}

interface Position {
  offset: number;
  line: number;
}

/** The start of a later record: the first at or past `goal`, or the last in one block. */
export async function advance(file: InputFile, dialect: Dialect, from: Position, goal: number): Promise<Position> {
  for (let length = BLOCK_BYTES; length <= MAX_RECORD_BYTES; length *= 4) {
    const block = await readBytes(file.path, from.offset, length);
    const step = walk(block, dialect, goal - from.offset, block.length < length);
    if (step.offset > 0) return { offset: from.offset + step.offset, line: from.line + step.line };
    if (block.length === 0)
      throw new ParquetryError(`${file.path} shrank while it was being read. Run again once it is complete.`);
  }
  throw new ParquetryError(
    `${file.path}, line ${from.line}: the record does not end within ${formatBytes(MAX_RECORD_BYTES)}. ` +
      'Look for a quote that is never closed, or set quote: "".',
  );
}

function walk(block: Buffer, dialect: Dialect, goal: number, isLast: boolean): Position {
  const position = { offset: 0, line: 0 };
  if (!dialect.quote || !block.includes(dialect.quote)) {
    for (let end = block.indexOf(LF); end >= 0 && position.offset < goal; end = block.indexOf(LF, end + 1)) {
      position.offset = end + 1;
      position.line++;
    }
    if (position.offset > 0) return position;
  }
  const scanner = new RecordScanner(dialect);
  while (position.offset < goal && scanner.scan(block, position.offset, block.length, isLast)) {
    position.offset = scanner.next;
    position.line += scanner.innerLines + 1;
  }
  return position;
}
