// Guesses where a large document can be cut, from a few glances at it. parts.ts proves the guesses.
import { UTF8 } from '../../storage/inputs/encoding.js';
import { inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import type { Document } from '../files/parts.js';
import { DocumentReader, isFault } from './document.js';
import type { Cut } from './parts.js';
import { isRecordPath, type XmlOptions } from './settings.js';
import { HELD_BYTES, rangeText, xmlEncoding } from './text.js';

/** How far, and at how many tags, it looks for the first record and for each cut. */
const SEARCH = { bytes: MEGABYTE, tags: 256 };

/** A tag is taken for a record's if so much after it can be parsed that way. */
const TRIAL_BYTES = MEGABYTE / 16;

/** Encodings in which a byte below 128 is always ASCII, and no state passes from one character to the next. */
const CUTTABLE = /^(utf-8|(iso-?8859|windows-?125|cp125)[-\d]+|latin-?\d)$/i;

export class Cutter {
  readonly #options: XmlOptions;
  readonly #reader: InputReader;
  readonly #documents: DocumentReader;
  readonly #name: string;

  constructor(options: XmlOptions, reader: InputReader) {
    const layout = { isMarked: (xpath: string) => isRecordPath(xpath, options) };
    this.#options = options;
    this.#reader = reader;
    this.#name = options.record?.split('/').at(-1) ?? '';
    this.#documents = new DocumentReader(layout, options, reader, () => undefined);
    this.#documents.parser.kernel.useRecords();
  }

  /** At most `count` parts of about the same size, or undefined if the document must stay whole. */
  async cut(
    { input, form }: Document,
    count: number,
    warn: Warn,
  ): Promise<{ document: Document; cuts: Cut[] } | undefined> {
    if (input.isPacked || count < 2) return undefined;
    const { file } = input;
    const start = await this.#reader.read(file, 0, HELD_BYTES);
    // A document that starts as ASCII is taken for UTF-8. If it is not, a part fails.
    const encoding =
      xmlEncoding(start, this.#options.encoding, (message) => warn({ file: inputLabel(input), message })) ?? UTF8;
    const document = { input, form, encoding };
    const head = CUTTABLE.test(encoding) && (await unlessFault(this.#findHead(document)));
    if (!head) return undefined;
    const starts = [head];
    for (let part = 1; part < count; part++) {
      const from = Math.max(Math.floor((part * file.bytes) / count), (starts.at(-1) as number) + 1);
      const found = await this.#findRecord(document, head, from);
      if (found) starts.push(found);
    }
    const timeout = this.#options.timeout && this.#options.timeout / starts.length;
    const cuts = starts.map((at, index) => ({ head, start: at, end: starts[index + 1] ?? file.bytes, timeout }));
    return { document, cuts };
  }

  close(): void {
    this.#documents.parser.close();
  }

  /** Where the first record starts. This is no guess, since all before it is parsed. */
  async #findHead(document: Document): Promise<number | undefined> {
    const { parser } = this.#documents;
    let parsed = 0;
    this.#documents.start('check');
    for (const at of await this.#candidates(document, 0)) {
      await this.#check(document, parsed, at, 'tag');
      parsed = at;
      if (parser.kernel.hasRecords()) return undefined;
      const open = parser.restingTag;
      const parent = open && parser.paths.tag(open).path.xpath;
      // Outside the root, no part could tell that another had already had one.
      if (parent && isRecordPath(`${parent}/${this.#name}`, this.#options)) return at;
    }
    return undefined;
  }

  /** The trial tells most records from elements of the same name that lie deeper, or in a CDATA section. */
  async #findRecord(document: Document, head: number, from: number): Promise<number | undefined> {
    const trial = async (at: number): Promise<number> => {
      this.#documents.start('check');
      await this.#check(document, 0, head, 'tag');
      await this.#check(document, at, Math.min(at + TRIAL_BYTES, document.input.file.bytes), 'more');
      return at;
    };
    for (const at of await this.#candidates(document, from)) if (await unlessFault(trial(at))) return at;
    return undefined;
  }

  async #check(document: Document, start: number, end: number, sequel: 'tag' | 'more'): Promise<void> {
    await this.#documents.feed(rangeText(document, start, end, this.#reader), sequel).next();
  }

  /** The places that look like a start tag with the record's name. */
  async #candidates({ input }: Document, from: number): Promise<number[]> {
    const text = (await this.#reader.read(input.file, from, SEARCH.bytes)).toString('latin1');
    const name = Buffer.from(this.#name).toString('latin1').replace(/\W/g, '\\$&');
    const found: number[] = [];
    for (const { index } of text.matchAll(new RegExp(`<(?:[-.\\w\\x80-\\xff]+:)?${name}[ \\t\\r\\n/>]`, 'g')))
      if (found.push(from + index) === SEARCH.tags) break;
    return found;
  }
}

function unlessFault<Result>(step: Promise<Result>): Promise<Result | undefined> {
  return step.catch((error: unknown) => {
    if (!isFault(error)) throw error;
    return undefined;
  });
}
