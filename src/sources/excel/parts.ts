// A workbook is a ZIP archive of XML documents, which the standard calls parts.
import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { aboutDamage, damaged } from '../../storage/inputs/damage.js';
import { findEncoding, toUtf8 } from '../../storage/inputs/encoding.js';
import type { Input, InputFile } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, inPieces, peekStream } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { zipInputs } from '../../storage/inputs/zip.js';
import { noteGarbage } from '../../support/garbage.js';
import { type XmlHandler, XmlScanner } from './xml-scanner.js';

/** The scanner's rows are dropped while the collector still finds them young, if they come from no more XML. */
const SCANNED_BYTES = 64 * 1024;
const PIECE_BYTES = 256 * 1024;

/** A quicker reader for the regular items of a long list. The scanner reads each item at which it stops. */
export interface Shortcut {
  /** The names of the list's element, and of its items'. */
  within: string;
  item: string;
  /** Reads whole items from an offset on, and gives the offset at which it stopped. */
  take(piece: Buffer, offset: number): number;
}

export interface Relationship {
  id: string;
  /** The last word of its type, such as `worksheet`. Strict workbooks differ only in what comes before. */
  kind: string;
  part: string;
}

export class Parts {
  readonly label: string;
  readonly #reader: InputReader;
  /** By name, in lower case. */
  readonly #inputs: Map<string, Input>;

  private constructor(label: string, inputs: readonly Input[], reader: InputReader) {
    this.label = label;
    this.#reader = reader;
    this.#inputs = new Map(inputs.map((input) => [input.member?.name.toLowerCase() ?? '', input]));
  }

  static async open(file: InputFile, reader: InputReader): Promise<Parts> {
    return new Parts(file.path, await zipInputs(file, reader), reader);
  }

  has(name: string): boolean {
    return this.#inputs.has(name.toLowerCase());
  }

  /** Unpacked. */
  bytesOf(name: string): number {
    return this.#inputs.get(name.toLowerCase())?.bytes ?? 0;
  }

  /** Has a part scanned, and pauses after each stretch, whose length it gives. It ends once the checksum is tested. */
  async *scan(name: string, handler: XmlHandler, shortcut?: Shortcut): AsyncGenerator<number> {
    const input = this.#inputs.get(name.toLowerCase());
    const scanner = new XmlScanner(handler);
    const itemEnd = Buffer.from(`${shortcut?.item}>`);
    try {
      if (!input) throw damaged('it is missing');
      const bytes = unpack(input, this.#reader);
      for await (const piece of utf8Pieces(bytes, shortcut ? PIECE_BYTES : SCANNED_BYTES, this.label)) {
        for (let start = 0, end = 0; start < piece.length; start = end) {
          const stop = shortcut && scanner.restsIn(shortcut.within) ? shortcut.take(piece, start) : start;
          const found = shortcut ? piece.indexOf(itemEnd, stop) : -1;
          end = found < 0 ? piece.length : found + itemEnd.length;
          scanner.write(piece.toString('utf8', stop, end));
          yield end - start;
        }
      }
      scanner.write('', true);
      yield 0;
    } catch (error) {
      throw aboutDamage(`${this.label}!${name}`, error);
    }
  }

  async scanAll(name: string, handler: XmlHandler): Promise<void> {
    for await (const _ of this.scan(name, handler));
  }

  /** The parts that one refers to; with no name, those that the archive starts from. */
  async relationships(name = ''): Promise<Relationship[]> {
    const folder = posix.dirname(`/${name}`);
    const list = posix.join(folder, '_rels', `${posix.basename(name)}.rels`).slice(1);
    const found: Relationship[] = [];
    if (!this.has(list)) return found;
    await this.scanAll(list, {
      open(tag, attributes) {
        if (tag !== 'Relationship') return;
        const [id = '', type = '', target = ''] = ['Id', 'Type', 'Target'].map((key) => attributes.get(key));
        found.push({
          id,
          kind: posix.basename(type),
          part: posix.resolve(folder, target.replaceAll('\\', '/')).slice(1),
        });
      },
    });
    return found;
  }
}

/** Pieces of whole characters. A part is in UTF-8, or seldom in UTF-16. */
async function* utf8Pieces(bytes: Bytes, most: number, label: string): Bytes {
  const { head, all } = await peekStream(bytes, 4);
  const isWide = head.subarray(0, 4).includes(0);
  const utf8 = isWide ? toUtf8(all, findEncoding(head, undefined), label, () => undefined) : all;
  let waiting: Buffer = Buffer.alloc(0);
  for await (const piece of inPieces(utf8, most)) {
    const joined = waiting.length > 0 ? Buffer.concat([waiting, piece]) : piece;
    // The last character may be cut in two, so it waits.
    let end = joined.length;
    while (end > Math.max(0, joined.length - 4) && (joined[end - 1] as number) >= 0x80)
      if ((joined[--end] as number) >= 0xc0) break;
    if (!isUtf8(joined.subarray(0, end))) throw damaged('its XML is not valid UTF-8');
    waiting = Buffer.from(joined.subarray(end));
    yield joined.subarray(0, end);
    noteGarbage(piece.length, 'buffers');
  }
}
