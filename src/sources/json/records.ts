import { isUtf8 } from 'node:buffer';
import type { Bytes } from '../../storage/inputs/streams.js';
import { ParquetryError } from '../../support/errors.js';
import { formatBytes } from '../../support/format.js';
import type { PartText } from '../files/parts.js';
import type { Reject } from '../source.js';
import { countByte, FORMS } from './framing.js';
import type { Place } from './place.js';
import { type Edit, JsonScanner, Malformed } from './scanner.js';

const [LF, CR] = [0x0a, 0x0d];

/** A record that fits the shape. `end` is past its LF. */
export interface JsonRecord {
  block: Buffer;
  start: number;
  end: number;
  edits: readonly Edit[];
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
    for await (const block of this.#wholeLines(text.bytes, cursor)) yield this.#records(block, form, cursor);
  }

  async *#wholeLines(bytes: Bytes, cursor: { file: string; line: number }): Bytes {
    let pending: Buffer[] = [];
    let size = 0;
    for await (const chunk of bytes) {
      const end = chunk.lastIndexOf(LF) + 1;
      if (end > 0) {
        yield Buffer.concat([...pending, chunk.subarray(0, end)]);
        [pending, size] = [[], 0];
      }
      pending.push(chunk.subarray(end));
      size += chunk.length - end;
      if (size <= this.#longest) continue;
      throw new ParquetryError(
        `${cursor.file}, line ${cursor.line}: the record is longer than ${formatBytes(this.#longest)}. ` +
          'If the records lie under a key, set "records"; otherwise raise --memory.',
      );
    }
    if (size > 0) yield Buffer.concat([...pending, Buffer.of(LF)]);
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
      else yield { block, start, end, edits: scanner.edits, file, line };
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
