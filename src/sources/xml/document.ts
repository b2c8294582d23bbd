import { isAscii } from 'node:buffer';
import { findEncoding, toUtf8, Undecodable, UTF8 } from '../../storage/inputs/encoding.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, headOf, peekStream } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import { skipLines } from '../files/text.js';
import type { Reject } from '../source.js';
import type { XmlHandler } from './elements.js';
import { XmlParser } from './parser.js';
import type { XmlOptions } from './settings.js';
import { Unreadable } from './syntax.js';

/** The rows of a document up to this size are held back until it has ended well. A larger one is checked first, and read again. */
export const HELD_BYTES = 8 * MEGABYTE;

/** The clock is read between steps of this size. */
const STEP_BYTES = MEGABYTE / 4;

const RAW_BYTES = 1000;
const NOTHING = Buffer.alloc(0);
const DECLARED = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/;
const REMEDY = 'Get the file again, leave it out with "where", or raise max_rejects to set such documents aside.';

export interface XmlText {
  /** In UTF-8. */
  bytes: Bytes;
  isHeld: boolean;
}

/** Parses documents for one handler. */
export class DocumentReader {
  readonly parser: XmlParser;
  readonly #options: XmlOptions;
  readonly #reader: InputReader;
  readonly #warn: Warn;

  constructor(handler: XmlHandler, options: XmlOptions, reader: InputReader, warn: Warn) {
    this.parser = new XmlParser(handler, options.root ?? /^\/([^/]+)/.exec(options.record ?? '')?.[1]);
    this.#options = options;
    this.#reader = reader;
    this.#warn = warn;
  }

  async open(input: Input): Promise<XmlText> {
    const file = inputLabel(input);
    const { head, isWhole, all } = await peekStream(unpack(input, this.#reader), HELD_BYTES);
    const encoding = xmlEncoding(head, this.#options.encoding, (message) => this.#warn({ file, message }));
    return { bytes: skipLines(toUtf8(all, encoding, file, this.#warn), 0), isHeld: isWhole };
  }

  /** Parses a document to its end, and gives why it is bad, if it is. */
  async check(input: Input, text: Bytes): Promise<Reject | undefined> {
    const steps = this.steps(text, this.#options.timeout);
    try {
      while (!(await steps.next()).done);
      return undefined;
    } catch (error) {
      if (!(error instanceof Unreadable || error instanceof Undecodable)) throw error;
      const { head } = await headOf(unpack(input, this.#reader), RAW_BYTES);
      const raw = head.toString('utf8', 0, RAW_BYTES).replace(/^\uFEFF|\0/g, '');
      const line = 'line' in error ? error.line : undefined;
      return { file: inputLabel(input), line, raw, reason: error.reason, remedy: REMEDY, isWholeFile: true };
    }
  }

  /** Pauses after each step, so that the caller can hand on what the handler has gathered. Only parsing counts as time. */
  async *steps(text: Bytes, seconds = Number.POSITIVE_INFINITY): AsyncGenerator<void> {
    const { parser } = this;
    let spent = 0;
    parser.start();
    for await (const chunk of text) {
      for (let start = 0; start < chunk.length; start += STEP_BYTES) {
        if (spent > 1000 * seconds) throw new Unreadable(`parsing it takes longer than the "timeout" of ${seconds} s`);
        const before = performance.now();
        parser.write(chunk.subarray(start, start + STEP_BYTES), false);
        spent += performance.now() - before;
        yield;
      }
    }
    parser.write(NOTHING, true);
    yield;
  }
}

/** An editor that saves a file in another encoding leaves its declaration as it was, so the bytes count for more. */
function xmlEncoding(head: Buffer, given: string | undefined, warn: (message: string) => void): string | undefined {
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
