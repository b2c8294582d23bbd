import { at, sum } from '../../support/lists.js';
import { varint } from '../../table/thrift.js';
import type { Page } from '../spool/page-file.js';
import { ByteList } from './bytes.js';
import type { XmlHandler } from './elements.js';
import type { Path, Tag } from './paths.js';
import { LIMITS } from './syntax.js';

const [SLASH, ZERO] = [0x2f, 0x30];

/** Dictionary numbers are written whole, which makes packed bits a plain array. */
const NUMBER_BITS = 32;

/** What is kept on a path. */
interface Note {
  /** Its number in the dictionary of that row group. */
  entry: number;
  group: number;
  isLifted: boolean;
}

/** The rows of one document in a row group, with the values that they share. */
export interface Run {
  rows: number;
  shared: readonly (string | undefined)[];
}

/** Gathers a row for each value, as the pages of a row group. What repeats, the path and a document's own columns, is stored once. */
export class LongRows implements XmlHandler {
  rows = 0;
  /** While false, values are only searched for lifted ones. */
  isGathering = true;
  /** By path, the document's first value; and the paths that also have others. */
  readonly lifted = new Map<string, string>();
  readonly conflicts = new Set<string>();
  readonly #liftedPaths: ReadonlySet<string>;
  readonly #position = new ByteList();
  /** By depth, where the position ends. */
  readonly #ends = new Int32Array(LIMITS.depth + 2);
  readonly #entries = new ByteList();
  readonly #positions = new ByteList();
  readonly #values = new ByteList();
  #xpaths: string[] = [];
  #xpathBytes = 0;
  #group = 1;
  #runs: Run[] = [];
  #kept = { rows: 0, positions: 0, values: 0 };

  constructor(liftedPaths: readonly string[]) {
    this.#liftedPaths = new Set(liftedPaths);
  }

  get bytes(): number {
    return this.#positions.length + this.#values.length + this.#xpathBytes;
  }

  open({ depth, count }: Path): void {
    const position = this.#position;
    position.length = this.#ends[depth - 1] as number;
    if (depth > 1) position.addByte(SLASH);
    if (count < 10) position.addByte(ZERO + count);
    else addDigits(position, count);
    this.#ends[depth] = position.length;
  }

  attribute({ path }: Tag, text: ByteList, start: number, end: number): void {
    this.#add(path, path.depth - 1, text, start, end);
  }

  text(path: Path, text: ByteList, start: number, end: number): void {
    this.#add(path, path.depth, text, start, end);
  }

  close(): void {}

  /** Keeps the rows since the last call, and gives their number. */
  keep(shared: Run['shared']): number {
    const rows = this.rows - this.#kept.rows;
    if (rows > 0) this.#runs.push({ rows, shared });
    this.#kept = { rows: this.rows, positions: this.#positions.length, values: this.#values.length };
    return rows;
  }

  /** Drops the rows that are not kept. */
  undo(): void {
    ({ rows: this.rows, positions: this.#positions.length, values: this.#values.length } = this.#kept);
    this.#entries.length = 4 * this.rows;
  }

  /** Takes out the kept rows: the path, position and value, and then each shared column. They are good until the next row comes. */
  take(): Page[] {
    const groups = Math.ceil(this.rows / 8);
    while (this.#entries.length < 32 * groups) this.#entries.addWord(0);
    const entries = Buffer.concat([Buffer.from([NUMBER_BITS, ...varint(2 * groups + 1)]), this.#entries.contents]);
    const runs = this.#runs;
    const pages = [
      { body: entries, dictionary: dictionaryOf(this.#xpaths) },
      { body: this.#positions.contents },
      { body: this.#values.contents },
      ...at(runs, 0).shared.map((_, column) => sharedPage(runs, column)),
    ];
    [this.#runs, this.#xpaths, this.#xpathBytes] = [[], [], 0];
    this.#kept = { rows: 0, positions: 0, values: 0 };
    this.#group++;
    this.undo();
    return pages;
  }

  #add(path: Path, depth: number, text: ByteList, start: number, end: number): void {
    path.note ??= { entry: 0, group: 0, isLifted: this.#liftedPaths.has(path.xpath) };
    const note = path.note as Note;
    if (note.isLifted && end > start) this.#lift(path.xpath, text.text(start, end));
    if (!this.isGathering) return;
    if (note.group !== this.#group) {
      note.group = this.#group;
      note.entry = this.#xpaths.push(path.xpath) - 1;
      this.#xpathBytes += path.xpath.length;
    }
    const positionEnd = this.#ends[depth] as number;
    this.#entries.addWord(note.entry);
    this.#positions.addWord(positionEnd);
    this.#positions.add(this.#position, 0, positionEnd);
    this.#values.addWord(end - start);
    this.#values.add(text, start, end);
    this.rows++;
  }

  #lift(xpath: string, value: string): void {
    const first = this.lifted.get(xpath) ?? value;
    this.lifted.set(xpath, first);
    if (first !== value) this.conflicts.add(xpath);
  }
}

function addDigits(list: ByteList, number: number): void {
  if (number >= 10) addDigits(list, Math.floor(number / 10));
  list.addByte(ZERO + (number % 10));
}

function dictionaryOf(texts: readonly string[]): NonNullable<Page['dictionary']> {
  const body = Buffer.allocUnsafe(sum(texts, (text) => 4 + Buffer.byteLength(text)));
  let filled = 0;
  for (const text of texts) {
    const length = body.write(text, filled + 4);
    filled = body.writeUInt32LE(length, filled) + length;
  }
  return { body, entries: texts.length };
}

/** One repeated run for each document, of its level and of its dictionary number. */
function sharedPage(runs: readonly Run[], column: number): Page {
  const [levels, entries] = [new ByteList(), new ByteList()];
  const texts: string[] = [];
  entries.addByte(NUMBER_BITS);
  for (const { rows, shared } of runs) {
    const [header, text] = [Uint8Array.from(varint(2 * rows)), shared[column]];
    levels.addBytes(header);
    levels.addByte(Number(text !== undefined));
    if (text === undefined) continue;
    entries.addBytes(header);
    entries.addWord(texts.push(text) - 1);
  }
  const length = Buffer.alloc(4);
  length.writeUInt32LE(levels.length);
  return { body: Buffer.concat([length, levels.contents, entries.contents]), dictionary: dictionaryOf(texts) };
}
