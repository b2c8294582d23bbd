import { isUtf8 } from 'node:buffer';
import { formatBytes } from '../../support/format.js';
import { countByte } from '../files/text.js';
import { ByteList } from './bytes.js';
import { Elements, type XmlHandler } from './elements.js';
import { Entities } from './entities.js';
import {
  beforeSpace,
  controlCharacter,
  INCOMPLETE,
  LIMITS,
  skipIndent,
  skipPlainText,
  skipSpace,
  Unreadable,
} from './syntax.js';

const [LF, CR, BANG, AMPERSAND, SLASH, LESS, QUESTION, BRACKET] = [0x0a, 0x0d, 0x21, 0x26, 0x2f, 0x3c, 0x3f, 0x5d];
const CDATA = '<![CDATA[';

/** Checks one document after another, from chunks of UTF-8 cut anywhere, and makes no string for a value. Throws `Unreadable`. */
export class XmlParser {
  readonly #handler: XmlHandler;
  readonly #elements: Elements;
  #entities = new Entities();
  /** What has come and is not read yet. */
  readonly #input = new ByteList();
  /** The text since the last tag, where it is not one plain stretch of the input. */
  readonly #text = new ByteList();
  /** The input is parsed again only once it is this long, which keeps the time for a long token linear. */
  #wanted = 0;
  #counted = { at: 0, line: 1 };
  #tagAt = 0;

  constructor(handler: XmlHandler, root: string | undefined) {
    this.#handler = handler;
    this.#elements = new Elements(handler, root);
  }

  /** Of the tag that was read last. */
  get line(): number {
    return this.#lineAt(this.#tagAt);
  }

  start(): void {
    this.#elements.startDocument();
    this.#entities = new Entities();
    this.#input.length = this.#text.length = this.#wanted = this.#tagAt = 0;
    this.#counted = { at: 0, line: 1 };
  }

  write(chunk: Uint8Array, isLast: boolean): void {
    const input = this.#input;
    input.addBytes(chunk);
    this.#entities.allowFor(chunk.length);
    if (input.length < this.#wanted && !isLast) return;
    try {
      this.#parseInput(isLast);
    } catch (error) {
      if (error instanceof Unreadable) error.line = this.#lineAt(error.at ?? this.#tagAt);
      throw error;
    }
  }

  #parseInput(isLast: boolean): void {
    const input = this.#input;
    const { bytes, length } = input;
    // The last character may be cut in two, so it waits.
    let end = length;
    while (!isLast && end > Math.max(0, length - 4) && (bytes[end - 1] as number) >= 0x80)
      if ((bytes[--end] as number) >= 0xc0) break;
    if (!isUtf8(bytes.subarray(0, end))) {
      const decoded = Buffer.from(input.text(0, end));
      throw new Unreadable(
        'it is not valid UTF-8',
        decoded.findIndex((byte, at) => byte !== bytes[at]),
      );
    }
    const waiting = bytes[end] as number;
    [input.length, bytes[end]] = [end, 0];
    const done = this.#readContent(input, isLast);
    bytes[end] = waiting;
    if (isLast) this.#assertComplete(done);
    else this.#keepRest(done, length);
  }

  #keepRest(done: number, length: number): void {
    const input = this.#input;
    this.#counted = { line: this.#lineAt(done), at: 0 };
    input.bytes.copyWithin(0, done, length);
    [input.length, this.#tagAt, this.#wanted] = [length - done, 0, 2 * (length - done)];
    if (Math.max(input.length, this.#text.length) <= LIMITS.tokenBytes) return;
    throw new Unreadable(`a value, tag or comment is longer than ${formatBytes(LIMITS.tokenBytes)}`);
  }

  #assertComplete(done: number): void {
    const { depth, hasRoot, innermost } = this.#elements;
    const { length } = this.#input;
    if (depth > 0) throw new Unreadable(`it is cut off, inside <${innermost.spelling}>`, length);
    if (done < length) throw new Unreadable('it is cut off', length);
    this.#endText(length);
    if (!hasRoot) throw new Unreadable('it has no element', length);
  }

  /** Gives how far it could read. */
  #readContent(source: ByteList, isWhole: boolean): number {
    const { bytes, view, length } = source;
    const [elements, text] = [this.#elements, this.#text];
    for (let at = 0; ; ) {
      const start = text.length === 0 ? skipIndent(bytes, view, at) : at;
      const stop = skipPlainText(bytes, start);
      const next = bytes[stop + 1];
      if (bytes[stop] === LESS && next !== BANG && next !== QUESTION && stop + 1 < length) {
        if (text.length > 0 || (stop > start && elements.depth === 0)) {
          text.add(source, start, stop);
          this.#endText(start);
        } else if (stop > start) {
          this.#handler.text(elements.innermost.path, source, start, beforeSpace(bytes, start, stop));
        }
        if (source === this.#input) this.#tagAt = stop;
        at = next === SLASH ? elements.readEndTag(source, stop) : elements.readStartTag(source, stop, this.#entities);
      } else {
        text.add(source, start, stop);
        if (elements.depth === 0) this.#endText(start);
        at = stop === length ? INCOMPLETE : this.#readSpecial(source, stop, isWhole);
      }
      if (at === INCOMPLETE) return stop;
    }
  }

  #endText(at: number): void {
    const text = this.#text;
    const end = beforeSpace(text.bytes, 0, text.length);
    text.length = 0;
    if (end === 0) return;
    const { depth, hasRoot, innermost } = this.#elements;
    if (depth === 0) throw new Unreadable(hasRoot ? 'text follows its root' : 'it is not XML: it starts with text', at);
    this.#handler.text(innermost.path, text, skipSpace(text.bytes, 0), end);
  }

  /** Reads what interrupts plain text, and is no tag. */
  #readSpecial(source: ByteList, at: number, isWhole: boolean): number {
    const { bytes, length } = source;
    const byte = bytes[at] as number;
    if (byte === AMPERSAND) return this.#entities.resolve(source, at, this.#text, (text) => this.#readEntity(text));
    if (!isWhole && length - at < CDATA.length) return INCOMPLETE;
    if (byte === LESS) return this.#readMarkup(source, at);
    if (byte === BRACKET && source.text(at, Math.min(at + 3, length)) === ']]>')
      throw new Unreadable('a ]]> ends no CDATA section', at);
    if (byte !== BRACKET && byte !== CR) throw controlCharacter(byte, at);
    this.#text.addByte(byte === CR ? LF : byte);
    return byte === CR && bytes[at + 1] === LF ? at + 2 : at + 1;
  }

  #readEntity(text: ByteList): void {
    const { depth } = this.#elements;
    if (this.#readContent(text, true) === text.length && this.#elements.depth === depth) return;
    throw new Unreadable('an entity holds half an element');
  }

  #readMarkup(source: ByteList, at: number): number {
    const start = source.bytes.toString('latin1', at, Math.min(at + CDATA.length, source.length));
    const after = (closer: string, from: number): number => {
      const end = source.contents.indexOf(closer, at + from);
      return end < 0 ? INCOMPLETE : end + closer.length;
    };
    if (start.startsWith('<?')) return after('?>', 2);
    if (start.startsWith('<!--')) return after('-->', 4);
    if (start.toUpperCase() === '<!DOCTYPE' && !this.#elements.hasRoot) return this.#entities.readDoctype(source, at);
    if (start.length < CDATA.length) return INCOMPLETE;
    if (start !== CDATA) throw new Unreadable(`${start} starts no comment or CDATA section`, at);
    const end = after(']]>', CDATA.length);
    if (end === INCOMPLETE) return end;
    const text = source.text(at + CDATA.length, end - 3).replace(/\r\n?/g, '\n');
    const control = /[^\t\n -\uffff]/.exec(text)?.[0];
    if (control) throw controlCharacter(control.charCodeAt(0), at);
    this.#text.addText(text);
    return end;
  }

  #lineAt(at: number): number {
    const counted = this.#counted;
    if (at > counted.at)
      this.#counted = { at, line: counted.line + countByte(this.#input.bytes.subarray(counted.at, at), LF) };
    return this.#counted.line;
  }
}
