import { memory, type Pool, type Region } from './memory.js';

/** So much input, and its cells, stay in the processor's cache while one column after another is read. */
const WINDOW_BYTES = 256 * 1024;

/** Each column of each batch has a fixed cost, so a wide table needs a larger window to spread that over enough rows. */
const WIDE = { bytesPerColumn: 2560, mostBytes: 4 * 1024 * 1024 };

/** The part of a stream that lies in the shared memory, for a kernel to find cells in. */
export class Window {
  /** The addresses of the first byte that is not taken yet, and of the end. */
  start: number;
  end: number;

  readonly #region: Region;
  readonly #longest: number;
  #capacity: number;

  /** It grows to hold a record of up to `longest` bytes. */
  constructor(longest: number, columns: number, pool: Pool) {
    this.#longest = longest;
    this.#capacity = Math.min(Math.max(WINDOW_BYTES, columns * WIDE.bytesPerColumn), WIDE.mostBytes, longest);
    this.#region = pool.region();
    this.start = this.#region.reserve(this.#capacity);
    this.end = this.start;
  }

  get isFull(): boolean {
    return this.end === this.#region.address + this.#capacity;
  }

  get capacity(): number {
    return this.#capacity;
  }

  /** The free bytes after `end`. */
  get room(): Buffer {
    return memory().bytes.subarray(this.end, this.#region.address + this.#capacity);
  }

  /** Copies from a chunk's `offset` on, and gives the offset of what it had no room for. */
  fill(chunk: Uint8Array, offset: number): number {
    const part = chunk.subarray(offset, offset + this.#region.address + this.#capacity - this.end);
    memory().bytes.set(part, this.end);
    this.end += part.length;
    return offset + part.length;
  }

  /** Drops what is taken, and so spoils its cells. False if the rest is a record that is too long. */
  makeRoom(): boolean {
    const rest = this.end - this.start;
    if (rest >= this.#longest) return false;
    memory().bytes.copyWithin(this.#region.address, this.start, this.end);
    if (rest === this.#capacity) this.#capacity = Math.min(2 * rest, this.#longest);
    this.start = this.#region.reserve(this.#capacity, rest);
    this.end = this.start + rest;
    return true;
  }
}
