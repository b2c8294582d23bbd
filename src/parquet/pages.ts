import { createRequire } from 'node:module';
import type { Encoder } from '@toondepauw/node-zstd';
import { memory, type Region } from '../columns/memory.js';
import { ThriftWriter } from './thrift.js';

export const CODECS = { none: 0, zstd: 6 };
export const ENCODINGS = { plain: 0, levels: 3, dictionary: 8 };
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];

/** Level 1 takes a quarter less time than the default, for files that are hardly larger. */
const ZSTD_LEVEL = 1;
const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_BLOCK_BYTES = 128 * 1024;

/** A shorter page would save a few bytes at best, for a call that costs as much as a kilobyte does. */
const LEAST_PACKED_BYTES = 128;

export type Codec = keyof typeof CODECS;

const header = new ThriftWriter();
let zstd: Encoder | undefined;

/** The pages of a row group, each after its header. A page's body is given by its addresses in the shared memory. */
export class Pages {
  length = 0;
  unpackedLength = 0;
  readonly #region: Region;

  constructor(
    readonly codec: Codec,
    region: Region,
  ) {
    this.#region = region;
  }

  /** Good until a page is added. */
  get bytes(): Buffer {
    return memory().bytes.subarray(this.#region.address, this.#region.address + this.length);
  }

  addDictionary(start: number, end: number, entries: number): void {
    const packed = this.#begin(DICTIONARY_PAGE, start, end, true);
    header.struct(7).i32(1, entries).i32(2, ENCODINGS.plain);
    this.#finish(start, end, packed);
  }

  /** Gives the share of its size that the body is left with. */
  addData(start: number, end: number, slots: number, encoding: number, isWorthPacking = true): number {
    const packed = this.#begin(DATA_PAGE, start, end, isWorthPacking);
    header.struct(5).i32(1, slots).i32(2, encoding).i32(3, ENCODINGS.levels).i32(4, ENCODINGS.levels);
    this.#finish(start, end, packed);
    return packed ? packed.length / (end - start) : 1;
  }

  /** Starts the header, and gives the body if it is compressed. */
  #begin(kind: number, start: number, end: number, isWorthPacking: boolean): Buffer | undefined {
    const isPacked = this.codec === 'zstd' && isWorthPacking && end - start >= LEAST_PACKED_BYTES;
    const packed = isPacked ? compress(memory().bytes.subarray(start, end)) : undefined;
    header.i32(1, kind).i32(2, end - start);
    header.i32(3, packed?.length ?? this.#unpackedSize(end - start));
    return packed;
  }

  #finish(start: number, end: number, packed: Buffer | undefined): void {
    const { bytes } = memory();
    const headerLength = header.end().end().length;
    const length = headerLength + (packed?.length ?? this.#unpackedSize(end - start));
    const into = this.#region.reserve(this.length + length, this.length) + this.length;
    header.moveTo(bytes, into);
    if (packed) bytes.set(packed, into + headerLength);
    else if (this.codec === 'none') bytes.copyWithin(into + headerLength, start, end);
    else writeRawFrame(start, end, into + headerLength);
    this.length += length;
    this.unpackedLength += headerLength + end - start;
  }

  #unpackedSize(length: number): number {
    return this.codec === 'none' ? length : 9 + 3 * Math.ceil(length / ZSTD_BLOCK_BYTES) + length;
  }
}

/** The library is native, so only a process that writes files loads it. */
function compress(body: Buffer): Buffer {
  zstd ??= new (createRequire(import.meta.url)('@toondepauw/node-zstd').Encoder as typeof Encoder)(ZSTD_LEVEL);
  return zstd.encodeSync(body);
}

/** A zstd frame that holds the bytes as they are: a magic number, a descriptor, their length, and raw blocks. */
function writeRawFrame(start: number, end: number, into: number): void {
  const { bytes } = memory();
  let out = bytes.writeUInt32LE(end - start, bytes.writeUInt8(0xa0, bytes.writeUInt32LE(ZSTD_MAGIC, into)));
  for (let block = start; block < end; block += ZSTD_BLOCK_BYTES) {
    const length = Math.min(ZSTD_BLOCK_BYTES, end - block);
    out = bytes.writeUIntLE(8 * length + Number(block + length === end), out, 3);
    bytes.copyWithin(out, block, block + length);
    out += length;
  }
}
