import { MEGABYTE } from '../../support/format.js';
import { FIRST_FREE, KernelMemory, SLACK } from './memory.js';
import type { PlainType } from './plain.js';
import type { Dialect } from './scanner.js';

const LF = 0x0a;

/** A slice is the records that make one row group. It ends with the first record past any limit. */
export const SLICE = { cells: 2 ** 20, bytes: 4 * MEGABYTE };

/** DuckDB's chunk, of which a row group should hold a whole number. */
const CHUNK_ROWS = 2048;
export const MAX_SLICE_ROWS = 4 * CHUNK_ROWS;

export function sliceRows(width: number): number {
  const fitting = Math.max(1, Math.floor(SLICE.cells / (width + 1)));
  return Math.min(MAX_SLICE_ROWS, fitting - (fitting % CHUNK_ROWS) || fitting);
}

/** The memory holds the texts that mean NULL, a slice's offsets, and then the text. */
const BLANKS = FIRST_FREE;
const OFFSETS = 2 * FIRST_FREE;
const OFFSETS_BYTES = 8 * SLICE.cells;
export const TEXT_START = OFFSETS + OFFSETS_BYTES;

/** See assembly/. */
interface Exports {
  lastFields(): number;
  lastInnerLines(): number;
  split(...parameters: number[]): number;
  encodeText(...parameters: number[]): number;
  encodeValues(...parameters: (number | bigint)[]): number;
}

/** Splits records and encodes their fields, 16 bytes at a time. Positions are in `text`, as are the pages that it makes. */
export class Kernel {
  /** `capacity` bytes of records, then room for a slice of them, then for pages. */
  readonly text: Buffer;
  readonly sliceStart: number;
  readonly pagesStart: number;
  readonly #memory: KernelMemory;
  readonly #exports: Exports;
  readonly #offsets: Int32Array;
  readonly #blanks: Buffer;
  #delimiter = 0;
  #quote = LF;
  #escape = LF;

  constructor(capacity: number) {
    this.sliceStart = capacity + SLACK;
    // Quoting every field at most triples a record.
    this.pagesStart = this.sliceStart + 3 * capacity + SLICE.bytes + SLACK;
    const pagesBytes = capacity + SLICE.bytes + 4 * OFFSETS_BYTES;
    this.#memory = new KernelMemory(TEXT_START + this.pagesStart + pagesBytes);
    this.#exports = this.#memory.load<Exports>('spool');
    this.#offsets = this.#memory.words.subarray(OFFSETS / 4);
    this.#blanks = this.#memory.bytes.subarray(BLANKS, OFFSETS);
    this.text = this.#memory.bytes.subarray(TEXT_START);
  }

  close(): void {
    this.#memory.release();
  }

  set dialect({ delimiter, quote, escape: mark }: Dialect) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = quote ? quote.charCodeAt(0) : LF;
    this.#escape = mark && quote ? mark.charCodeAt(0) : this.#quote;
  }

  /** Texts that are NULL in a typed field. One that does not fit here only makes its field text. */
  set blanks(texts: readonly string[]) {
    const short = texts.map((text) => Buffer.from(text)).filter(({ length }) => length < 64);
    this.#blanks.set([...short.slice(0, 31).flatMap((bytes) => [bytes.length, ...bytes]), 255]);
  }

  /** Of the record that was split last. */
  get fields(): number {
    return this.#exports.lastFields();
  }

  get innerLines(): number {
    return this.#exports.lastInnerLines();
  }

  /** Where a field starts, of the record that was split into the first row. */
  fieldStart(field: number): number {
    return (this.#offsets[field] as number) - TEXT_START;
  }

  /** Splits the record at `start` into the first row, and gives its end; below zero if it is not regular. */
  split(start: number, limit: number, most: number): number {
    const end = this.#exports.split(
      TEXT_START + start,
      TEXT_START + limit,
      OFFSETS,
      most,
      this.#delimiter,
      this.#quote,
      this.#escape,
    );
    return end - TEXT_START;
  }

  /** Splits a record that is known to be regular and to have `width` fields. */
  splitInto(row: number, width: number, start: number, end: number): void {
    const offsets = OFFSETS + 4 * row * (width + 1);
    const found = this.#exports.split(
      TEXT_START + start,
      TEXT_START + end,
      offsets,
      width,
      this.#delimiter,
      this.#quote,
      this.#quote,
    );
    if (found !== TEXT_START + end) throw new Error('a record that was checked cannot be split');
  }

  /** Writes a field of the split rows at `page`, and gives the end; below zero if a value is not plain. */
  encode(field: number, width: number, rows: number, type: PlainType | undefined, page: number): number {
    const [offsets, stride] = [OFFSETS + 4 * field, 4 * (width + 1)];
    const { encodeText, encodeValues } = this.#exports;
    if (!type) return encodeText(offsets, stride, rows, this.#quote, TEXT_START + page) - TEXT_START;
    const { size, kind, most, scale } = type;
    return (
      encodeValues(offsets, stride, rows, this.#quote, TEXT_START + page, size, kind, most, scale, BLANKS) - TEXT_START
    );
  }
}
