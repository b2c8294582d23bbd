import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from '../../storage/checksum.js';
import { keepsAscii } from '../../storage/inputs/encoding.js';
import { inputLabel } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import type { Bytes } from '../../storage/inputs/streams.js';
import { seal } from '../../storage/seal.js';
import type { Staging } from '../../storage/staging/staging.js';
import { ParquetryError } from '../../support/errors.js';
import { formatBytes, MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import { type Document, type Part, readPart, type Syntax } from './parts.js';
import { skipLines } from './text.js';

export const MAX_RECORD_BYTES = 128 * MEGABYTE;
const BLOCK_BYTES = MEGABYTE / 4;

export interface Cutting {
  staging: Staging;
  signal: AbortSignal;
  warn: Warn;
}

export function isSeekable({ input, encoding }: Document, { reframe }: Syntax): boolean {
  return !input.isPacked && keepsAscii(encoding) && !reframe;
}

/**
 * Cuts a document into at most `count` even parts, between records. Only a walk from the start can tell a line
 * end inside quotes from one between records, so the driver walks ahead while executors read the earlier parts.
 */
export function cut(document: Document, syntax: Syntax, count: number, cutting: Cutting): AsyncGenerator<Part> {
  return (isSeekable(document, syntax) ? cutRanges : cutIntoFiles)(document, syntax, count, cutting);
}

async function* cutRanges(document: Document, syntax: Syntax, count: number, cutting: Cutting): AsyncGenerator<Part> {
  const { file } = document.input;
  let [skipped, start, end] = [0, 0, 0];
  let [firstLine, line] = [syntax.skip + 1, syntax.skip + 1];
  let made = 1;
  const text = skipLines(
    new InputReader(cutting.staging).streamBorrowed(file),
    syntax.skip,
    (bytes) => (skipped += bytes),
  );
  for await (const { bytes, lines } of wholeRecords(text, document, syntax, cutting.signal)) {
    end += bytes.length;
    line += lines;
    if (end < (file.bytes * made) / count) continue;
    yield { ...document, range: { start: skipped + start, end: skipped + end }, firstLine };
    [start, firstLine] = [end, line];
    if (++made === count) break;
  }
  yield { ...document, range: { start: skipped + start, end: file.bytes }, firstLine };
}

async function* cutIntoFiles(
  document: Document,
  syntax: Syntax,
  count: number,
  cutting: Cutting,
): AsyncGenerator<Part> {
  const { staging, signal, warn } = cutting;
  const text = readPart(document, syntax, new InputReader(staging), warn).bytes;
  const blocks = wholeRecords(text, document, syntax, signal);
  let [line, total, isDone] = [syntax.skip + 1, 0, false];
  try {
    for (let made = 1; !isDone; made++) {
      const [key, firstLine, before] = [`_parts/${randomUUID()}`, line, total];
      // The size is an estimate, so the last part takes all that is left.
      const goal = made < count ? (document.input.bytes * made) / count : Number.POSITIVE_INFINITY;
      let crc = 0;
      const sealed = await staging.withScratch(async (folder) => {
        const handle = await open(join(folder, 'part'), 'w');
        try {
          while (total < goal && !isDone) {
            const { done, value } = await blocks.next();
            isDone = Boolean(done);
            if (done) break;
            crc = crc32(value.bytes, crc);
            await handle.writeFile(value.bytes);
            [total, line] = [total + value.bytes.length, line + value.lines];
          }
        } finally {
          await handle.close();
        }
        const stamp = seal(join(folder, 'part'));
        await staging.put(join(folder, 'part'), key);
        return stamp;
      });
      yield {
        ...document,
        staged: { key, start: before, bytes: total - before, crc, seal: sealed },
        firstLine,
      };
    }
  } finally {
    await blocks.return(undefined);
  }
}

/**
 * The text again, in blocks that end between records, each good until the next.
 * Where they end does not depend on its chunks, so a resumed run cuts alike.
 */
async function* wholeRecords(
  text: Bytes,
  { input }: Document,
  { walk, remedy, skip }: Syntax,
  signal: AbortSignal,
): AsyncGenerator<{ bytes: Buffer; lines: number }> {
  let block = Buffer.allocUnsafe(BLOCK_BYTES);
  let [size, goal, line] = [0, BLOCK_BYTES, skip + 1];
  for await (const chunk of text) {
    signal.throwIfAborted();
    for (let taken = 0; taken < chunk.length; ) {
      if (block.length < goal) block = Buffer.concat([block.subarray(0, size)], goal);
      const length = chunk.copy(block, size, taken, taken + goal - size);
      [taken, size] = [taken + length, size + length];
      if (size < goal) continue;

      const { offset, lines } = walk(block.subarray(0, size));
      if (offset > 0) yield { bytes: block.subarray(0, offset), lines };
      block.copyWithin(0, offset, size);
      [size, line] = [size - offset, line + lines];
      // Doubling keeps the time for a long record linear.
      goal = Math.max(BLOCK_BYTES, Math.min(2 * size, MAX_RECORD_BYTES + BLOCK_BYTES));
      if (size <= MAX_RECORD_BYTES) continue;
      throw new ParquetryError(
        `${inputLabel(input)}, line ${line}: the record does not end within ${formatBytes(MAX_RECORD_BYTES)}. ${remedy}`,
      );
    }
  }
  if (size > 0) yield { bytes: block.subarray(0, size), lines: 0 };
}
