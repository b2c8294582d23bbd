import { readFileSync } from 'node:fs';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { packageFile } from '../../support/release.js';
import type { PlainType } from './plain.js';
import type { Dialect } from './scanner.js';

const LF = 0x0a;
const PAGE_BYTES = 65_536;

/** The kernel reads and writes a little past what it is asked for. */
const SLACK = 256;

/** A slice is the records that make one row group. It ends with the first record past either limit. */
export const SLICE = { cells: 2 ** 20, bytes: 4 * MEGABYTE };

/** The memory holds the module's own constants, the texts that mean NULL, a slice's offsets, and then the text. */
const BLANKS = 2048;
const OFFSETS = 4096;
const OFFSETS_BYTES = 8 * SLICE.cells;
const BASE = OFFSETS + OFFSETS_BYTES;

/** See assembly/. */
interface Exports {
  lastFields(): number;
  lastInnerLines(): number;
  split(...parameters: number[]): number;
  encodeText(...parameters: number[]): number;
  encodeValues(...parameters: (number | bigint)[]): number;
}

let compiled: WebAssembly.Module | undefined;

/** Splits records and encodes their fields, 16 bytes at a time. Positions are in `text`, as are the pages that it makes. */
export class Kernel {
  /** `capacity` bytes of records, then room for a slice of them, then for pages. Only what is touched takes memory. */
  readonly text: Buffer;
  readonly capacity: number;
  readonly sliceStart: number;
  readonly pagesStart: number;
  readonly #exports: Exports;
  readonly #offsets: Int32Array;
  readonly #blanks: Buffer;
  #delimiter = 0;
  #quote = LF;
  #escape = LF;

  constructor(capacity: number) {
    this.capacity = capacity;
    this.sliceStart = capacity + SLACK;
    // Quoting every field at most triples a record.
    this.pagesStart = this.sliceStart + 3 * capacity + SLICE.bytes + SLACK;
    const pagesBytes = capacity + SLICE.bytes + 4 * OFFSETS_BYTES;
    const size = BASE + this.pagesStart + pagesBytes;
    const memory = reserve(size);
    compiled ??= new WebAssembly.Module(readFileSync(packageFile('dist/spool.wasm')));
    this.#exports = new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Exports;
    this.#offsets = new Int32Array(memory.buffer, OFFSETS, OFFSETS_BYTES / 4);
    this.#blanks = Buffer.from(memory.buffer, BLANKS, OFFSETS - BLANKS);
    this.text = Buffer.from(memory.buffer, BASE);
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
    return (this.#offsets[field] as number) - BASE;
  }

  /** Splits the record at `start` into the first row, and gives its end; below zero if it is not regular. */
  split(start: number, limit: number, most: number): number {
    const end = this.#exports.split(
      BASE + start,
      BASE + limit,
      OFFSETS,
      most,
      this.#delimiter,
      this.#quote,
      this.#escape,
    );
    return end - BASE;
  }

  /** Splits a record that is known to be regular and to have `width` fields. */
  splitInto(row: number, width: number, start: number, end: number): void {
    const offsets = OFFSETS + 4 * row * (width + 1);
    const found = this.#exports.split(
      BASE + start,
      BASE + end,
      offsets,
      width,
      this.#delimiter,
      this.#quote,
      this.#quote,
    );
    if (found !== BASE + end) throw new Error('a record that was checked cannot be split');
  }

  /** Writes a field of the split rows at `page`, and gives the end; below zero if a value is not plain. */
  encode(field: number, width: number, rows: number, type: PlainType | undefined, page: number): number {
    const [offsets, stride] = [OFFSETS + 4 * field, 4 * (width + 1)];
    const { encodeText, encodeValues } = this.#exports;
    if (!type) return encodeText(offsets, stride, rows, this.#quote, BASE + page) - BASE;
    const { size, kind, most, scale } = type;
    return encodeValues(offsets, stride, rows, this.#quote, BASE + page, size, kind, most, scale, BLANKS) - BASE;
  }
}

function reserve(bytes: number): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  } catch {
    throw new ParquetryError(
      'cannot reserve address space for WebAssembly. Lift "ulimit -v", or set NODE_OPTIONS=--disable-wasm-trap-handler.',
    );
  }
}
