import { isUtf8 } from 'node:buffer';
import { ParquetryError } from '../../support/errors.js';
import { formatBytes } from '../../support/format.js';
import type { PartText } from '../files/parts.js';
import { countByte, wholeLines } from '../files/text.js';
import type { Reject } from '../source.js';
import { FORMS } from './framing.js';
import type { Place } from './place.js';
import { type Edit, JsonScanner, Malformed } from './scanner.js';

const [LF, CR] = [0x0a, 0x0d];

/** A record that fits the shape. `end` is past its LF. */
export interface JsonRecord {
  block: Buffer;
  start: number;
  end: number;
  edits: readonly Edit[];
  /** Equal for records of one partition, where that is known. */
  group?: number;
  file: string;
  line: number;
}

/** Goes through the records of texts, checks each, and widens `root` wherever one does not fit. */
export class RecordWalker {
  hasWidened = false;
  readonly #root: Place;
  readonly #longest: number;
  readonly #scanner = new JsonScanner();

  constructor(root: Place, longest: number) {
    this.#root = root;
    this.#longest = longest;
  }

  /** Gives the records of each block. They are good only until the next is asked for. */
  async *walk(text: PartText, form: number): AsyncGenerator<Iterable<JsonRecord | Reject>> {
    const cursor = { file: text.file, line: text.firstLine };
    const assertShort = (bytes: number): void => {
      if (bytes <= this.#longest) return;
      throw new ParquetryError(
        `${cursor.file}, line ${cursor.line}: the record is longer than ${formatBytes(this.#longest)}. ` +
          'If the records lie under a key, set "records"; otherwise raise --memory.',
      );
    };
    for await (const block of wholeLines(text.bytes, assertShort)) yield this.#records(block, form, cursor);
  }

  *#records(block: Buffer, form: number, cursor: { file: string; line: number }): Generator<JsonRecord | Reject> {
    const { file } = cursor;
    const scanner = this.#scanner;
    const isAllUtf8 = isUtf8(block);
    const isFramed = form === FORMS.framed;
    const hasLineEnds = isFramed && block.includes(CR);
    for (let start = 0, end = 0; start < block.length; start = end) {
      end = block.indexOf(LF, start) + 1;
      for (; start < end - 1 && (block[start] as number) <= 0x20; start++)
        if (isFramed && block[start] === CR) cursor.line++;
      const { line } = cursor;
      cursor.line += !isFramed ? 1 : hasLineEnds ? countByte(block.subarray(start, end), CR) : 0;
      if (start === end - 1) continue;
      const reason =
        isAllUtf8 || isUtf8(block.subarray(start, end)) ? this.#check(block, start) : 'it is not valid UTF-8';
      if (reason) yield { file, line, reason, raw: rawText(block, start, end) };
      else yield { block, start, end, edits: scanner.edits, group: scanner.group, file, line };
    }
  }

  /** Gives the reason why the record is bad, if it is. A bad one does not widen the shape. */
  #check(block: Buffer, start: number): string | undefined {
    try {
      this.#scanner.scan(block, start, this.#root, false);
      if (!this.#scanner.isOutgrown) return undefined;
      this.hasWidened = true;
      this.#scanner.scan(block, start, this.#root, true);
      return undefined;
    } catch (error) {
      if (error instanceof Malformed) return error.reason;
      throw error;
    }
  }
}

export function rawText(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, end).trimEnd().replaceAll('\r', '\n');
}
