import { CELL_BYTES, type Cells } from '../../columns/batch.js';
import { type Call, memory, type Pool, type Region } from '../../columns/memory.js';
import { wordsAt } from '../../columns/series.js';
import { KIND } from '../../columns/types/shape.js';
import { Nodes } from './nodes.js';
import { keyOf, microseconds, valueKind } from './scalars.js';
import type { ShapeNode } from './shape-node.js';

const DAY_MICROSECONDS = 86_400_000_000n;

/** As in assembly/nodes.ts. */
const ENTRY_BYTES = 12;
const FIRST_TAPE_BYTES = 1024 * 1024;

/** See assembly/. */
interface Exports {
  setRoom: Call;
  shredLines: Call<number>;
  rowCount: Call<number>;
  tapeEnd: Call<number>;
  hasOverflowed: Call<number>;
  countCells: Call;
  scatter: Call;
}

/** Takes records that fit a shape apart: first onto a tape, and from there into the cells of each leaf. */
export class Shredder {
  readonly #exports: Exports;
  readonly #nodes: Nodes;
  readonly #longest: number;
  readonly #counts: Int32Array;
  readonly #tape: Region;
  readonly #values: Region;
  readonly #starts: Region;
  readonly #cells: Region;
  #tapeBytes: number;

  /** One record may take `longest` bytes of tape. */
  constructor(root: ShapeNode, longest: number, pool: Pool) {
    this.#nodes = new Nodes(root, pool);
    this.#longest = longest;
    this.#tapeBytes = Math.min(FIRST_TAPE_BYTES, longest);
    this.#counts = wordsAt(pool.take(4 * this.#nodes.leafCount), this.#nodes.leafCount);
    [this.#tape, this.#values, this.#starts, this.#cells] = [
      pool.region(),
      pool.region(),
      pool.region(),
      pool.region(),
    ];
    this.#exports = memory().load<Exports>('json', {
      findField: (node: number, start: number, end: number) =>
        this.#nodes.field(node, keyOf(memory().bytes, start, end)),
      convert: this.#convert.bind(this),
    });
  }

  get rows(): number {
    return this.#exports.rowCount();
  }

  /** Where each of its records starts. */
  get starts(): Int32Array {
    return wordsAt(this.#starts.address, this.rows);
  }

  /** Whether it stopped for want of room, and not at a record that it refuses. */
  get isFull(): boolean {
    return this.#exports.hasOverflowed() !== 0;
  }

  /** Forgets its records. No more than `inputBytes` may be added before the next call. */
  clear(inputBytes: number): void {
    const bytes = this.#tapeBytes;
    // Past its limit, the kernel writes one value and a NULL for each leaf at each level.
    const tape = this.#tape.reserve(bytes + 2 * ENTRY_BYTES * this.#nodes.leafCount);
    const values = this.#values.reserve(bytes + inputBytes);
    this.#exports.setRoom(tape, values, bytes, this.#starts.reserve(2 * inputBytes));
  }

  /** Makes room for a record that was too long by itself. False if no record may be longer. */
  grow(): boolean {
    if (this.#tapeBytes >= this.#longest) return false;
    this.#tapeBytes = Math.min(4 * this.#tapeBytes, this.#longest);
    return true;
  }

  /** Adds the lines from `start` to `end`, which follows an LF. Gives the start of the first record that it did not take. */
  add(start: number, end: number): number {
    return this.#exports.shredLines(this.#nodes.root, start, end);
  }

  cells(): Cells[] {
    const { countCells, scatter, tapeEnd } = this.#exports;
    const [start, end, counts] = [this.#tape.address, tapeEnd(), this.#counts.fill(0)];
    const total = (end - start) / ENTRY_BYTES;
    const cells = this.#cells.reserve((CELL_BYTES + 1) * total);
    const repetitions = cells + CELL_BYTES * total;
    countCells(start, end, counts.byteOffset);
    let next = 0;
    const leaves = Array.from(counts, (count, leaf): Cells => {
      const first = next;
      counts[leaf] = first;
      next += count;
      const levels = count > this.rows ? repetitions + first : undefined;
      return { address: cells + CELL_BYTES * first, stride: CELL_BYTES, count, repetitions: levels };
    });
    scatter(start, end, counts.byteOffset, cells, repetitions);
    return leaves;
  }

  /** For a well-formed value that is not written in the plainest way. */
  #convert(node: number, start: number, end: number, into: number): number {
    const { bytes } = memory();
    const { place, type } = this.#nodes.get(node);
    const text = bytes.toString('latin1', start, end);
    const kind = valueKind(text);
    if ((place.fitting & kind) === 0 || (kind === KIND.object && !/^\{\s*\}$/.test(text))) return -1;

    if (type === 'DOUBLE') return bytes.writeDoubleLE(Number(text), into);
    if (type === 'BIGINT') return bytes.writeBigInt64LE(BigInt(text), into);
    if (type === 'DATE') return bytes.writeBigInt64LE(microseconds(text.slice(1, -1)) / DAY_MICROSECONDS, into);
    if (type?.startsWith('TIMESTAMP')) return bytes.writeBigInt64LE(microseconds(text.slice(1, -1)), into);
    if (type === 'VARCHAR') return into + bytes.write(text.replaceAll('\r', '\n'), into, text.length, 'latin1');
    const wide = BigInt(text);
    return bytes.writeBigInt64LE(wide >> 64n, bytes.writeBigUInt64LE(BigInt.asUintN(64, wide), into));
  }
}
