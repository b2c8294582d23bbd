import { createRequire } from 'node:module';
import type { Encoder } from '@toondepauw/node-zstd';
import { ThriftWriter } from './thrift.js';

export const CODECS = { none: 0, zstd: 6 };
export const ENCODINGS = { plain: 0, levels: 3, dictionary: 8 };
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];

/** Level 1 takes a quarter less time than the default, for files that are hardly larger. */
const ZSTD_LEVEL = 1;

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
    this.#add(DICTIONARY_PAGE, body, () => out.struct(7).i32(1, entries).i32(2, ENCODINGS.plain));
    this.dictionaryBytes = this.bytes;
  }

  addData(body: Buffer, slots: number): void {
    const encoding = this.dictionaryBytes > 0 ? ENCODINGS.dictionary : ENCODINGS.plain;
    this.#add(DATA_PAGE, body, () =>
      out.struct(5).i32(1, slots).i32(2, encoding).i32(3, ENCODINGS.levels).i32(4, ENCODINGS.levels),
    );
  }

  #add(kind: number, body: Buffer, writeDetails: () => void): void {
    const packed = this.codec === 'zstd' ? compress(body) : Buffer.from(body);
    out.i32(1, kind).i32(2, body.length).i32(3, packed.length);
    writeDetails();
    const header = out.end().end().take();
    this.parts.push(header, packed);
    this.bytes += header.length + packed.length;
    this.unpackedBytes += header.length + body.length;
  }
}

/** The library is native, so only a process that writes files loads it. */
function compress(body: Buffer): Buffer {
  zstd ??= new (createRequire(import.meta.url)('@toondepauw/node-zstd').Encoder as typeof Encoder)(ZSTD_LEVEL);
  return zstd.encodeSync(body);
}
