import { toUtf8 } from '../../storage/inputs/encoding.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, headOf } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import type { StagedFile } from '../../storage/staging/staging.js';
import type { Warn } from '../../support/warnings.js';
import { skipLines } from './text.js';

/** A document that has been looked at. `form` is the position of its form among the source's. */
export interface Document {
  input: Input;
  encoding: string | undefined;
  form: number;
}

/** Whole records of a document: all of them, a range of its file, or text that the driver has unpacked into staging. */
export interface Part extends Document {
  range?: { start: number; end: number };
  staged?: StagedFile & { start: number; bytes: number };
  firstLine?: number;
}

/** What there is to know of a form of text, to find its records. */
export interface Syntax {
  /** The lines before the first record. */
  skip: number;
  /** Rewrites the text so that `walk` can cut it. Only the whole document can be given to it. */
  reframe?: ((text: Bytes, file: string, warn: Warn) => Bytes) | undefined;
  /** Where the last whole record of a block ends, and the lines up to there. */
  walk(block: Buffer): { offset: number; lines: number };
  /** Whether a block that starts after an LF seems to start with a record. Absent where one always does. */
  seemsAligned?(block: Buffer): boolean;
  /** What to do about a record that never ends. */
  remedy: string;
}

export interface PartText {
  /** Each chunk is good only until the next is asked for. */
  bytes: Bytes;
  file: string;
  firstLine: number;
}

export function readPart(part: Part, syntax: Syntax, reader: InputReader, warn: Warn): PartText {
  const { input, encoding, range, staged, firstLine = syntax.skip + 1 } = part;
  const file = inputLabel(input);
  if (staged) return { file, firstLine, bytes: reader.streamStaged(input.file, staged) };
  if (range) {
    return {
      file,
      firstLine,
      bytes: toUtf8(reader.streamBorrowed(input.file, range.start, range.end), encoding, file, warn),
    };
  }
  const text = skipLines(toUtf8(unpack(input, reader), encoding, file, warn), syntax.skip);
  return { file, firstLine, bytes: syntax.reframe?.(text, file, warn) ?? text };
}

/** The whole records in about the first `length` bytes. */
export function firstRecords(text: PartText, { walk }: Syntax, length: number): PartText {
  async function* bytes(): Bytes {
    const { head, isWhole } = await headOf(text.bytes, length);
    yield isWhole ? head : head.subarray(0, walk(head.subarray(0, length)).offset || walk(head).offset);
  }
  return { ...text, bytes: bytes() };
}
