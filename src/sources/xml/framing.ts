import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import type { Bytes } from '../../storage/inputs/streams.js';
import { formatBytes } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import type { Reject } from '../source.js';
import type { ByteList } from './bytes.js';
import { DocumentReader } from './document.js';
import type { XmlHandler } from './elements.js';
import type { Path, Tag } from './paths.js';
import type { XmlOptions } from './settings.js';
import { LIMITS, Unreadable } from './syntax.js';

// A framed record is one line: its line number in the document as <line>, and then its elements as <record>, in a form that is simple to
// build from. Attributes are children named `_name`, and text beside children is one named `_VALUE`, as in Spark.

export const OWN_TEXT = '_VALUE';

/** Before every name, so that none means anything to JavaScript. */
export const NAME_MARK = 'n';

/** The text of an element with `xsi:nil`. */
export const NIL = '&nil;';

/** Each level may be a list of structs, and JSON's records have 64 at most. */
const MAX_DEPTH = 31;

export function unescapeText(text: string): string {
  return text.includes('&') ? text.replace(/&(\d+);/g, (_, code) => String.fromCharCode(code)) : text;
}

function escapeText(text: string): string {
  return text.replace(/[<&\r\n]/g, (character) => `&${character.charCodeAt(0)};`);
}

function element(name: string, inner: string): string {
  return `<${NAME_MARK}${name}>${inner}</${NAME_MARK}${name}>`;
}

/** Picks the records out of documents. */
export class Framer implements XmlHandler {
  readonly #documents: DocumentReader;
  readonly #record: string;
  readonly #warn: Warn;
  /** While false, records are only checked. */
  #isFraming = true;
  #found = 0;
  #done = '';
  #current = '';
  #size = 0;
  /** Of the open record; 0 outside any. */
  #depth = 0;
  /** Text waits until it is known whether its element has children. */
  #text = '';
  #isLeaf = false;

  constructor(options: XmlOptions, reader: InputReader, warn: Warn) {
    this.#documents = new DocumentReader(this, options, reader, warn);
    this.#record = options.record ?? '';
    this.#warn = warn;
  }

  /** A document's framed records, in blocks of whole ones; or why it is bad. */
  async frame(input: Input): Promise<Reject | Iterable<Buffer> | Bytes> {
    const { bytes, isHeld } = await this.#documents.open(input);
    this.#start(isHeld);
    const reject = await this.#documents.check(input, bytes);
    if (reject) return reject;
    const message = `it has no element at ${this.#record}, and gives no row.`;
    if (this.#found === 0) this.#warn({ file: inputLabel(input), message });
    return isHeld ? [this.#take()] : this.frameUnchecked(input);
  }

  /** Throws `Unreadable` when it comes to a fault. */
  async *frameUnchecked(input: Input): AsyncGenerator<Buffer> {
    const { bytes } = await this.#documents.open(input);
    this.#start(true);
    for await (const _ of this.#documents.steps(bytes)) yield this.#take();
  }

  open(path: Path): void {
    if (this.#depth === 0) {
      path.note ??= /^\/[^/]/.test(this.#record)
        ? path.xpath === this.#record
        : path.xpath.endsWith(this.#record.replace(/^\/*/, '/'));
      if (!path.note) return;
      [this.#depth, this.#size] = [path.depth, 0];
      if (this.#isFraming) this.#current = `<line>${this.#documents.parser.line}</line><record>`;
      this.#isLeaf = true;
      return;
    }
    if (path.depth - this.#depth >= MAX_DEPTH) throw new Unreadable(`a record is nested more than ${MAX_DEPTH} deep`);
    this.#count(2 * path.name.length);
    if (this.#isFraming) this.#current += `${this.#ownText()}<${NAME_MARK}${path.name}>`;
    this.#isLeaf = true;
  }

  attribute({ path, spelling }: Tag, text: ByteList, start: number, end: number): void {
    if (this.#depth === 0) return;
    this.#count(end - start);
    if (!this.#isFraming) return;
    const value = text.text(start, end);
    if (spelling.endsWith(':nil') && /^(true|false|0|1)$/.test(value)) {
      if (value === 'true' || value === '1') this.#text = NIL;
      return;
    }
    this.#current += element(`_${path.name.slice(1)}`, escapeText(value));
    this.#isLeaf = false;
  }

  text(_: Path, text: ByteList, start: number, end: number): void {
    if (this.#depth === 0) return;
    this.#count(end - start);
    if (this.#isFraming) this.#text = escapeText(text.text(start, end));
  }

  close(path: Path): void {
    if (this.#depth === 0) return;
    const isRecord = path.depth === this.#depth;
    if (this.#isFraming && isRecord) this.#done += `${this.#current}${this.#ownText()}</record>\n`;
    else if (this.#isFraming)
      this.#current += `${this.#isLeaf ? this.#text : this.#ownText()}</${NAME_MARK}${path.name}>`;
    [this.#text, this.#isLeaf] = ['', false];
    if (!isRecord) return;
    this.#depth = 0;
    this.#found++;
  }

  #start(isFraming: boolean): void {
    [this.#isFraming, this.#found, this.#depth, this.#done, this.#text] = [isFraming, 0, 0, '', ''];
  }

  #take(): Buffer {
    const block = Buffer.from(this.#done);
    this.#done = '';
    return block;
  }

  #ownText(): string {
    const text = this.#text;
    this.#text = '';
    return text && text !== NIL ? element(OWN_TEXT, text) : '';
  }

  #count(bytes: number): void {
    this.#size += bytes;
    if (this.#size <= LIMITS.tokenBytes) return;
    throw new Unreadable(
      `a record is longer than ${formatBytes(LIMITS.tokenBytes)}. Set "record" to an element inside it`,
    );
  }
}
