import { Readable } from 'node:stream';
import { codecOf } from '../../storage/inputs/codecs/index.js';
import { findEncoding, toUtf8 } from '../../storage/inputs/encoding.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, headOf, peekStream } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { ParquetryError } from '../../support/errors.js';

const [LF, CR] = [0x0a, 0x0d];
const UTF8_MARK = Buffer.from('\uFEFF');

/** Starts of files that are not text, in hex, and what to do about each. */
const OTHER_FORMATS: [start: RegExp, advice: string][] = [
  [
    /^504b0304/,
    'is a workbook, which needs "type: excel"; or a ZIP archive inside another, which must be unpacked first.',
  ],
  [/^5041523115/, 'is Parquet. Use "type: parquet", on files that are not packed.'],
  [/^504152(4515|(31|45).{4}0000)/, 'is encrypted Parquet, which cannot be read. Write it again without encryption.'],
  [
    /^d0cf11e0/,
    'is an old .xls workbook, or an encrypted one. Save it as .xlsx with no password, and use "type: excel".',
  ],
  [/^255044462d/, 'is a PDF. Leave it out, with a glob or with "members".'],
  [
    /^(377abcaf271c|526172211a|04224d18|1f9d90|5d0000)/,
    'is packed by 7-Zip, RAR, LZ4, LZMA or compress. Unpack it first.',
  ],
  [/^.{514}7573746172/, 'is a tar archive inside another archive. Unpack the outer one.'],
];

/** The start of a document, in UTF-8 and without a byte-order mark. */
export interface Head {
  label: string;
  bytes: Buffer;
  isWhole: boolean;
  encoding: string | undefined;
}

/** Reads at least `length` bytes, if there are so many. */
export async function readHead(
  input: Input,
  declared: string | undefined,
  reader: InputReader,
  length: number,
): Promise<Head> {
  const label = inputLabel(input);
  const { head: raw, all } = await peekStream(unpack(input, reader), length);
  const start = raw.toString('hex', 0, 262);
  const advice = codecOf(raw)
    ? 'is compressed twice. Unpack it first.'
    : OTHER_FORMATS.find(([mark]) => mark.test(start))?.[1];
  if (advice) {
    await headOf(all, 0);
    throw new ParquetryError(`${label} ${advice}`);
  }
  const encoding = findEncoding(raw, declared);
  // Whoever reads the records will warn.
  const { head, isWhole } = await headOf(
    skipLines(
      toUtf8(all, encoding, label, () => undefined),
      0,
    ),
    length,
  );
  return { label, bytes: head, isWhole, encoding };
}

/** Drops a byte-order mark and some lines. `onSkip` is told of each stretch of bytes. */
export async function* skipLines(text: Bytes, count: number, onSkip?: (bytes: number) => void): Bytes {
  const { head, all } = await peekStream(text, UTF8_MARK.length);
  let at = head.subarray(0, UTF8_MARK.length).equals(UTF8_MARK) ? UTF8_MARK.length : 0;
  let left = count;
  let followsCr = false;
  for await (const chunk of all) {
    for (; at < chunk.length && (left > 0 || followsCr); at++) {
      const byte = chunk[at];
      const endsCrLf = followsCr && byte === LF;
      followsCr = left > 0 && byte === CR;
      if (endsCrLf) continue;
      if (left === 0) break;
      if (byte === LF || byte === CR) left--;
    }
    onSkip?.(at);
    if (at < chunk.length) yield chunk.subarray(at);
    at = 0;
  }
}

/** Where `skipLines` would start in a text with this head. Undefined if the head is too short to tell. */
export async function linesEnd(head: Buffer, count: number): Promise<number | undefined> {
  for await (const rest of skipLines(Readable.from([head]), count)) return head.length - rest.length;
  return undefined;
}

export function countByte(bytes: Buffer, byte: number): number {
  let count = 0;
  for (let at = bytes.indexOf(byte); at >= 0; at = bytes.indexOf(byte, at + 1)) count++;
  return count;
}

/** The text again, in blocks that end in LF. `onWait` is told how long an unfinished line has grown. */
export async function* wholeLines(text: Bytes, onWait?: (bytes: number) => void): Bytes {
  let pending: Buffer[] = [];
  let size = 0;
  for await (const chunk of text) {
    const end = chunk.lastIndexOf(LF) + 1;
    if (end > 0) {
      yield Buffer.concat([...pending, chunk.subarray(0, end)]);
      [pending, size] = [[], 0];
    }
    // The chunk's memory may be used again for the next.
    pending.push(Buffer.from(chunk.subarray(end)));
    size += chunk.length - end;
    onWait?.(size);
  }
  if (size > 0) yield Buffer.concat([...pending, Buffer.of(LF)]);
}
