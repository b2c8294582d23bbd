import { type Batch, CELL_BYTES, NO_VALUE, type Spelling } from './batch.js';
import { memory, Pool } from './memory.js';

const BATCH = { cells: 32_768, bytes: 262_144 };

/** Past this length, a call into Node copies faster than a loop. */
const SHORT_TEXT = 24;

export type Value = string | Uint8Array | null;

/** Makes batches of scalar columns for a source that has its values in JavaScript. It must be closed. */
export class RowWriter {
  readonly #spellings: readonly Spelling[];
  readonly #pool = new Pool();
  readonly #text = this.#pool.region();
  readonly #cells: number;
  readonly #mostCells: number;
  #count = 0;
  #used = 0;

  constructor(spellings: readonly Spelling[]) {
    this.#spellings = spellings;
    this.#mostCells = spellings.length * Math.max(16, Math.floor(BATCH.cells / spellings.length));
    this.#cells = this.#pool.take(CELL_BYTES * this.#mostCells);
  }

  /** Ask after each whole row. */
  get isFull(): boolean {
    return this.#count === this.#mostCells || this.#used >= BATCH.bytes;
  }

  /** Adds the value of the next column. */
  add(value: Value): void {
    const { words } = memory();
    const cell = this.#cells / 4 + 2 * this.#count++;
    const length = value === null ? 0 : this.#write(value);
    // An offset for now, since the text may yet move.
    words[cell] = this.#used;
    words[cell + 1] = value === null ? NO_VALUE : length;
    this.#used += length;
  }

  /** The rows so far, which are good until the next value is added. */
  take(): Batch {
    const { words } = memory();
    const spellings = this.#spellings;
    for (let cell = this.#cells / 4, end = cell + 2 * this.#count; cell < end; cell += 2) {
      words[cell] = (words[cell] as number) + this.#text.address;
    }
    const [rows, stride] = [this.#count / spellings.length, CELL_BYTES * spellings.length];
    [this.#count, this.#used] = [0, 0];
    const leaves = spellings.map((_, column) => ({ address: this.#cells + CELL_BYTES * column, stride, count: rows }));
    return { rows, spellings, leaves };
  }

  close(): void {
    this.#pool.release();
  }

  #write(value: string | Uint8Array): number {
    const { bytes } = memory();
    const isText = typeof value === 'string';
    const most = isText && value.length < BATCH.bytes ? 3 * value.length : Buffer.byteLength(value);
    const start = this.#text.reserve(this.#used + most, this.#used) + this.#used;
    if (!isText) {
      bytes.set(value, start);
      return value.length;
    }
    if (value.length > SHORT_TEXT) return bytes.write(value, start, most);
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code > 0x7f) return bytes.write(value, start, most);
      bytes[start + index] = code;
    }
    return value.length;
  }
}
