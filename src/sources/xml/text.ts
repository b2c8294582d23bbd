// A document's bytes, as UTF-8.
import { isAscii } from 'node:buffer';
import { findEncoding, toUtf8, UTF8 } from '../../storage/inputs/encoding.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, peekStream } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import type { Document } from '../files/parts.js';
import { skipLines } from '../files/text.js';

/** The rows of a document up to this size are held back until it has ended well. So much decides its encoding, too. */
export const HELD_BYTES = 8 * MEGABYTE;

const DECLARED = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/;

export interface XmlText {
  bytes: Bytes;
  isSmall: boolean;
}

export async function openText(
  input: Input,
  given: string | undefined,
  reader: InputReader,
  warn: Warn,
): Promise<XmlText> {
  const file = inputLabel(input);
  const isPlain = !input.isPacked && !input.file.key && input.bytes < HELD_BYTES;
  const { head, isWhole, all } = await peekStream(
    isPlain ? borrowed(input, reader) : unpack(input, reader),
    HELD_BYTES,
  );
  const encoding = xmlEncoding(head, given, (message) => warn({ file, message }));
  return { bytes: skipLines(toUtf8(all, encoding, file, warn), 0), isSmall: isWhole };
}

async function* borrowed({ file }: Input, reader: InputReader): Bytes {
  yield await reader.borrow(file);
}

/** A stretch of a file that is not packed, and whose encoding is known. */
export function rangeText({ input, encoding }: Document, start: number, end: number, reader: InputReader): Bytes {
  const text = toUtf8(reader.stream(input.file, start, end), encoding, inputLabel(input), () => undefined);
  return start === 0 ? skipLines(text, 0) : text;
}

/** An editor that saves a file in another encoding leaves its declaration as it was, so the bytes count for more. */
export function xmlEncoding(
  head: Buffer,
  given: string | undefined,
  warn: (message: string) => void,
): string | undefined {
  const declared = DECLARED.exec(head.toString('latin1', 0, 200))?.[1];
  if (given || !declared || /^(utf|ucs|unicode|ansi|(us-)?ascii)/i.test(declared)) return findEncoding(head, given);
  // Short text in these is often valid UTF-8 by chance.
  if (/^(gb|big5|shift|euc)/i.test(declared) || isAscii(head) || findEncoding(head, undefined) !== UTF8)
    return findEncoding(head, declared);
  warn(
    `it declares ${declared}, but is read as the UTF-8 that it looks like. Set "encoding" to confirm or change that.`,
  );
  return UTF8;
}
