// The footer of a file that any program may have written, for what DuckDB does not tell or takes on trust.
import { readBytes } from '../storage/files.js';
import { ParquetryError } from '../support/errors.js';
import { COLUMN_CHUNK, FILE, MAGIC, METADATA, ROW_GROUP, TRAILER_BYTES } from './footer.js';
import { ThriftReader } from './thrift.js';

const STATISTICS: Record<number, keyof ChunkPlace['statistics']> = { 3: 'nulls', 5: 'max', 6: 'min', 9: 'nans' };
/** Most footers are shorter, and then take one request. */
const LIKELY_TAIL_BYTES = 8192;

/** One column's pages in one row group. */
export interface ChunkPlace {
  /** The names that lead to it. */
  path: string[];
  start: number;
  bytes: number;
  statistics: { nulls?: number; nans?: number; min?: Buffer; max?: Buffer };
}

export interface ForeignFooter {
  rowGroups: { rows: number; chunks: ChunkPlace[] }[];
  entries: Map<string, string>;
}

/** Undefined for a file that has none, which DuckDB then explains. Only row groups whose first row `isWanted` list their chunks. */
export function readFooter(path: string, bytes: number, isWanted = (_: number) => false): ForeignFooter | undefined {
  if (bytes < MAGIC.length + TRAILER_BYTES) return undefined;
  const trailer = readBytes(path, bytes - TRAILER_BYTES, TRAILER_BYTES);
  if (trailer.toString('latin1', 4) === 'PARE') throw encrypted();
  const length = trailer.subarray(4).equals(MAGIC) ? trailer.readUInt32LE() : bytes;
  if (length > bytes - TRAILER_BYTES) return undefined;
  try {
    return parse(new ThriftReader(readBytes(path, bytes - TRAILER_BYTES - length, length)), isWanted);
  } catch (error) {
    throw error instanceof RangeError ? new ParquetryError('its footer is damaged. Get the file again.') : error;
  }
}

/** A file's footer with what follows it, given a way to read so many of the file's last bytes. */
export async function tailOf(readEnd: (length: number) => Promise<Buffer>): Promise<Buffer> {
  const likely = await readEnd(LIKELY_TAIL_BYTES);
  if (likely.length < TRAILER_BYTES || !likely.subarray(-MAGIC.length).equals(MAGIC))
    throw new ParquetryError('it is not Parquet. Move it away.');
  const length = likely.readUInt32LE(likely.length - TRAILER_BYTES) + TRAILER_BYTES;
  return length <= likely.length ? likely.subarray(-length) : readEnd(length);
}

export function parseFooter(tail: Buffer): ForeignFooter {
  return parse(new ThriftReader(tail), () => true);
}

function encrypted(): ParquetryError {
  return new ParquetryError('it is encrypted Parquet, which cannot be read. Write it again without encryption.');
}

function parse(reader: ThriftReader, isWanted: (firstRow: number) => boolean): ForeignFooter {
  const footer: ForeignFooter = { rowGroups: [], entries: new Map() };
  let firstRow = 0;
  reader.fields((id) => {
    if (id === FILE.encryption) throw encrypted();
    if (id !== FILE.rowGroups && id !== FILE.entries) return false;
    for (let left = reader.count(); left > 0; left--) {
      if (id === FILE.entries) {
        footer.entries.set(...readEntry(reader));
        continue;
      }
      const rowGroup = readRowGroup(reader, isWanted(firstRow));
      footer.rowGroups.push(rowGroup);
      firstRow += rowGroup.rows;
    }
    return true;
  });
  return footer;
}

function readEntry(reader: ThriftReader): [key: string, value: string] {
  const entry: [string, string] = ['', ''];
  reader.fields((id) => {
    if (id > 2) return false;
    entry[id - 1] = reader.text();
    return true;
  });
  return entry;
}

function readRowGroup(reader: ThriftReader, listsChunks: boolean): ForeignFooter['rowGroups'][number] {
  const chunks: ChunkPlace[] = [];
  let rows = 0;
  const inChunk = (id: number): boolean => id === COLUMN_CHUNK.metadata && chunks.push(readChunk(reader)) > 0;
  reader.fields((id) => {
    if (id === ROW_GROUP.rows) rows = reader.integer();
    else if (id !== ROW_GROUP.columns || !listsChunks) return false;
    else for (let left = reader.count(); left > 0; left--) reader.fields(inChunk);
    return true;
  });
  if (rows < 0) throw new RangeError('a negative count');
  return { rows, chunks };
}

function readChunk(reader: ThriftReader): ChunkPlace {
  const names: string[] = [];
  const offsets: number[] = [];
  const statistics: ChunkPlace['statistics'] = {};
  let bytes = 0;
  function inStatistics(id: number): boolean {
    const name = STATISTICS[id];
    if (name === 'min' || name === 'max') statistics[name] = reader.binary();
    else if (name) statistics[name] = reader.integer();
    return name !== undefined;
  }
  reader.fields((id) => {
    if (id === METADATA.path) for (let left = reader.count(); left > 0; left--) names.push(reader.text());
    else if (id === METADATA.statistics) reader.fields(inStatistics);
    else if (id === METADATA.bytes) bytes = reader.integer();
    else if (id === METADATA.dataOffset || id === METADATA.dictionaryOffset) offsets.push(reader.integer());
    else return false;
    return true;
  });
  // Some writers give 0 for a page that is not there.
  return { path: names, statistics, start: Math.min(...offsets.filter((offset) => offset >= MAGIC.length)), bytes };
}
