import { MEGABYTE } from '../../support/format.js';
import { varint } from '../../table/thrift.js';
import { TEXT } from '../../table/types.js';
import { SLICE, TEXT_START } from '../spool/kernel.js';
import { FIRST_FREE, KernelMemory, SLACK } from '../spool/memory.js';
import type { Page, PageColumn } from '../spool/page-file.js';
import { LEAF, Nodes } from './nodes.js';
import type { Place } from './place.js';
import { keyOf, microseconds, valueKind } from './scalars.js';
import { KIND } from './shape.js';

/** Room for the table of leaves, and for what each leaf adds to a record or a slice. */
const LEAVES_BYTES = MEGABYTE;
const DAY_MICROSECONDS = 86_400_000_000n;

/** See assembly/. */
interface Exports {
  shred(root: number, start: number, tape: number, limit: number): number;
  tapeEnd(): number;
  lastGroup(): number;
  measure(leaves: number, start: number, end: number): void;
  scatter(leaves: number, start: number, end: number): void;
  packBits(start: number, count: number, width: number): void;
}

/** Takes records that fit a shape apart into columns: first onto a tape, and from there into pages, in any order. */
export class Shredder {
  readonly columns: PageColumn[];
  readonly #memory: KernelMemory;
  readonly #exports: Exports;
  readonly #nodes: Nodes;
  readonly #capacity: number;
  readonly #inputStart: number;
  readonly #pagesStart: number;
  /** Where each record starts on the tape, and then where the last ends. */
  #starts = [TEXT_START];

  /** One record may take `capacity` bytes, and so may all the earlier ones together. */
  constructor(root: Place, groupBy: readonly number[], capacity: number) {
    this.#capacity = capacity;
    this.#inputStart = TEXT_START + 3 * capacity + LEAVES_BYTES;
    this.#pagesStart = this.#inputStart + capacity + SLACK;
    this.#memory = new KernelMemory(this.#pagesStart + capacity + SLICE.bytes + LEAVES_BYTES);
    this.#nodes = new Nodes(root, groupBy, this.#memory.bytes, FIRST_FREE + LEAVES_BYTES, TEXT_START);
    this.columns = this.#nodes.columns;
    this.#exports = this.#memory.load<Exports>('json', {
      findField: (node: number, start: number, end: number) =>
        this.#nodes.field(node, keyOf(this.#memory.bytes, start, end)),
      convert: this.#convert.bind(this),
    });
  }

  get bytes(): number {
    return (this.#starts.at(-1) as number) - TEXT_START;
  }

  /** Of the record that was added last. */
  get group(): number {
    return this.#exports.lastGroup();
  }

  /** A record ends in LF. Those that are added are numbered from 0. */
  add(block: Buffer, start: number, end: number): 'added' | 'refused' | 'too long' {
    if (end - start > this.#capacity) return 'too long';
    block.copy(this.#memory.bytes, this.#inputStart, start, end);
    const tape = this.#starts.at(-1) as number;
    const limit = tape + this.#capacity;
    const isAdded = this.#exports.shred(this.#nodes.root, this.#inputStart, tape, limit);
    const tapeEnd = this.#exports.tapeEnd();
    if (!isAdded) return tapeEnd > limit ? 'too long' : 'refused';
    this.#starts.push(tapeEnd);
    return 'added';
  }

  size(record: number): number {
    return (this.#starts[record + 1] as number) - (this.#starts[record] as number);
  }

  /** A page for each leaf, good until the next call. All but the last of the records must fit a slice. */
  pages(records: readonly number[]): Page[] {
    const { words, bytes } = this.#memory;
    const { leaves } = this.#nodes;
    const rowOf = (leaf: number): number => FIRST_FREE / 4 + leaf * LEAF.words;
    for (const [leaf, { definition, size }] of leaves.entries()) words.set([definition, size, 0, 0, 0, 0], rowOf(leaf));
    this.#visit(records, this.#exports.measure);
    let next = this.#pagesStart;
    const take = (length: number): Buffer => {
      next += length + 16;
      return bytes.subarray(next - length - 16, next - 16);
    };
    const places = leaves.map((_, leaf) => {
      const row = rowOf(leaf);
      const entries = words[row + LEAF.entries] as number;
      const parts = [take(entries), take(entries), take(words[row + LEAF.valueAt] as number)] as const;
      words.set(
        parts.map(({ byteOffset }) => byteOffset),
        row + LEAF.repetitionAt,
      );
      return parts;
    });
    this.#visit(records, this.#exports.scatter);
    return leaves.map(({ repetition, definition, isBoolean }, leaf) => {
      const [repetitions, definitions, values] = places[leaf] as (typeof places)[number];
      return {
        entries: definitions.length,
        levels: [...this.#levels(repetitions, repetition), ...this.#levels(definitions, definition)],
        body: isBoolean ? this.#packed(values, 1) : values,
      };
    });
  }

  clear(): void {
    this.#starts = [TEXT_START];
  }

  close(): void {
    this.#memory.release();
  }

  #visit(records: readonly number[], step: Exports['measure']): void {
    const starts = this.#starts;
    for (const record of records) step(FIRST_FREE, starts[record] as number, starts[record + 1] as number);
  }

  /** One run, after its length: a repeated level where all are alike, since that is read faster, or else packed bits. */
  #levels(levels: Buffer, highest: number): Uint8Array[] {
    if (highest === 0) return [];
    const isRepeated = levels.subarray(1).equals(levels.subarray(0, -1));
    const run = isRepeated ? levels.subarray(0, 1) : this.#packed(levels, 32 - Math.clz32(highest));
    const header = varint(isRepeated ? 2 * levels.length : 2 * Math.ceil(levels.length / 8) + 1);
    const head = Buffer.from([0, 0, 0, 0, ...header]);
    head.writeUInt32LE(header.length + run.length);
    return [head, run];
  }

  #packed({ byteOffset, length }: Buffer, width: number): Buffer {
    this.#exports.packBits(byteOffset, length, width);
    return this.#memory.bytes.subarray(byteOffset, byteOffset + width * Math.ceil(length / 8));
  }

  /** For a well-formed value that is not written in the plainest way. */
  #convert(node: number, start: number, end: number, into: number): number {
    const { bytes } = this.#memory;
    const { place, type } = this.#nodes.get(node);
    const text = bytes.toString('latin1', start, end);
    const kind = valueKind(text);
    if ((place.fitting & kind) === 0 || (kind === KIND.object && !/^\{\s*\}$/.test(text))) return -1;
    if (type === 'DOUBLE') return bytes.writeDoubleLE(Number(text), into);
    if (type === 'BIGINT') return bytes.writeBigInt64LE(BigInt(text), into);
    if (type === 'DATE') return bytes.writeInt32LE(Number(microseconds(text.slice(1, -1)) / DAY_MICROSECONDS), into);
    if (type?.startsWith('TIMESTAMP')) return bytes.writeBigInt64LE(microseconds(text.slice(1, -1)), into);
    const value =
      type === TEXT
        ? Buffer.from(text.replaceAll('\r', '\n'))
        : Buffer.from(BigInt.asUintN(128, BigInt(text)).toString(16).padStart(32, '0'), 'hex');
    return bytes.writeInt32LE(value.length, into) + value.copy(bytes, into + 4);
  }
}
