import { createRequire } from 'node:module';
import type { Encoder } from '@toondepauw/node-zstd';
import { ThriftWriter } from './thrift.js';

export const CODECS = { none: 0, zstd: 6 };
export const ENCODINGS = { plain: 0, levels: 3, dictionary: 8 };
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];

/** Level 1 takes a quarter less time than the default, for files that are hardly larger. */
const ZSTD_LEVEL = 1;
const ZSTD_BLOCK_BYTES = 128 * 1024;

export type Codec = keyof typeof CODECS;

const out = new ThriftWriter();
let zstd: Encoder | undefined;

/** The pages of one column chunk, each after its header. */
export class Pages {
  readonly parts: Buffer[] = [];
  bytes = 0;
  unpackedBytes = 0;
  /** 0 where there is no dictionary. */
  dictionaryBytes = 0;

  constructor(readonly codec: Codec) {}

  addDictionary(body: Buffer, entries: number): void {
    this.#add(DICTIONARY_PAGE, body, true, () => out.struct(7).i32(1, entries).i32(2, ENCODINGS.plain));
    this.dictionaryBytes = this.bytes;
  }

  /** Gives the share of its size that the body is left with. */
  addData(body: Buffer, slots: number, isWorthPacking = true): number {
    const encoding = this.dictionaryBytes > 0 ? ENCODINGS.dictionary : ENCODINGS.plain;
    return this.#add(DATA_PAGE, body, isWorthPacking, () =>
      out.struct(5).i32(1, slots).i32(2, encoding).i32(3, ENCODINGS.levels).i32(4, ENCODINGS.levels),
    );
  }

  #add(kind: number, body: Buffer, isWorthPacking: boolean, writeDetails: () => void): number {
    const packed = this.codec === 'none' ? Buffer.from(body) : isWorthPacking ? compress(body) : rawFrame(body);
    out.i32(1, kind).i32(2, body.length).i32(3, packed.length);
    writeDetails();
    const header = out.end().end().take();
    this.parts.push(header, packed);
    this.bytes += header.length + packed.length;
    this.unpackedBytes += header.length + body.length;
    return packed.length / body.length;
  }
}

/** The library is native, so only a process that writes files loads it. */
function compress(body: Buffer): Buffer {
  zstd ??= new (createRequire(import.meta.url)('@toondepauw/node-zstd').Encoder as typeof Encoder)(ZSTD_LEVEL);
  return zstd.encodeSync(body);
}

/** A zstd frame that holds the bytes as they are: a magic number, a descriptor, their length, and raw blocks. */
function rawFrame(body: Buffer): Buffer {
  const frame = Buffer.allocUnsafe(9 + 3 * Math.ceil(body.length / ZSTD_BLOCK_BYTES) + body.length);
  let end = frame.writeUInt32LE(body.length, frame.write('28b52ffda0', 'hex'));
  for (let start = 0; start < body.length; start += ZSTD_BLOCK_BYTES) {
    const block = body.subarray(start, start + ZSTD_BLOCK_BYTES);
    end = frame.writeUIntLE(8 * block.length + Number(start + block.length === body.length), end, 3);
    end += block.copy(frame, end);
  }
  return frame;
}
