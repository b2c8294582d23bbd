import type { Region } from '../columns/memory.js';
import type { Leaf } from '../columns/series.js';
import { COLUMN_CHUNK, METADATA, ROW_GROUP } from './footer.js';
import { CODECS, type Codec, ENCODINGS, Pages } from './pages.js';
import { PARQUET_TYPES, type Schema } from './schema.js';
import { type Statistics, writeStatistics } from './statistics.js';
import { ThriftWriter, TYPE } from './thrift.js';

/** About what the footer says of one column chunk. */
const CHUNK_METADATA_BYTES = 80;

/**
 * A row group while its column chunks are encoded, one leaf after another. It keeps bytes, and no object for a chunk:
 * a wide table in many partitions has hundreds of thousands of those.
 */
export class RowGroup {
  readonly pages: Pages;
  readonly #paths: Schema['paths'];
  readonly #offset: number;
  readonly #metadata: ThriftWriter;
  #chunks = 0;
  /** The lengths of the pages before the current chunk. */
  #length = 0;
  #unpackedLength = 0;

  /** `offset` is where it will lie in its file. */
  constructor({ paths }: Schema, offset: number, codec: Codec, region: Region) {
    this.pages = new Pages(codec, region);
    this.#paths = paths;
    this.#offset = offset;
    this.#metadata = new ThriftWriter(CHUNK_METADATA_BYTES * (paths.length + 1));
    this.#metadata.list(ROW_GROUP.columns, TYPE.struct, paths.length);
  }

  /** The pages that were added since the last call are a chunk. The first `dictionaryBytes` are its dictionary. */
  endChunk(leaf: Leaf, slots: number, dictionaryBytes: number, statistics: Statistics): void {
    const { length, unpackedLength, codec } = this.pages;
    const out = this.#metadata;
    const path = this.#paths[this.#chunks++] as Buffer;
    const offset = this.#offset + this.#length;
    out.item().i64(2, 0).struct(COLUMN_CHUNK.metadata).i32(1, PARQUET_TYPES[leaf.physical]);
    out.list(2, TYPE.i32, dictionaryBytes > 0 ? 3 : 2);
    out.integer(ENCODINGS.plain).integer(ENCODINGS.levels);
    if (dictionaryBytes > 0) out.integer(ENCODINGS.dictionary);
    out.encoded(METADATA.path, TYPE.list, path).i32(4, CODECS[codec]).i64(5, slots);
    out.i64(6, unpackedLength - this.#unpackedLength).i64(METADATA.bytes, length - this.#length);
    out.i64(METADATA.dataOffset, offset + dictionaryBytes);
    if (dictionaryBytes > 0) out.i64(METADATA.dictionaryOffset, offset);
    writeStatistics(out.struct(METADATA.statistics), leaf, statistics);
    out.end().end().end();
    this.#length = length;
    this.#unpackedLength = unpackedLength;
  }

  /** Its entry in the footer. */
  finish(rows: number): Buffer {
    const out = this.#metadata.i64(2, this.#unpackedLength).i64(ROW_GROUP.rows, rows);
    return out.i64(ROW_GROUP.offset, this.#offset).i64(ROW_GROUP.bytes, this.#length).end().take();
  }
}
