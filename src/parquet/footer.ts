import { readBytes } from '../storage/files.js';
import { RELEASE } from '../support/release.js';
import type { Schema } from './schema.js';
import { ThriftReader, ThriftWriter, TYPE } from './thrift.js';

export const MAGIC = Buffer.from('PAR1');

/** The footer's length, and the magic again. */
export const TRAILER_BYTES = 8;

export const FILE = { rowGroups: 4, entries: 5, encryption: 8 };
export const ROW_GROUP = { columns: 1, rows: 3, offset: 5, bytes: 6 };
export const COLUMN_CHUNK = { metadata: 3 };
export const METADATA = { path: 3, bytes: 7, dataOffset: 9, dictionaryOffset: 11, statistics: 12 };

/** Entries for the footer's own keys and values. */
export type FooterEntries = Record<string, string> | undefined;

/** How a file ends. */
export function encodeFooter(
  schema: Schema,
  rowGroups: readonly Buffer[],
  rows: number,
  entries: FooterEntries,
): Buffer {
  const footer = new ThriftWriter().i32(1, 1).list(2, TYPE.struct, schema.elements.length);
  for (const element of schema.elements) footer.raw(element);
  footer.i64(3, rows).list(FILE.rowGroups, TYPE.struct, rowGroups.length);
  for (const rowGroup of rowGroups) footer.raw(rowGroup);
  if (entries) footer.list(FILE.entries, TYPE.struct, Object.keys(entries).length);
  for (const [key, value] of Object.entries(entries ?? {})) footer.item().binary(1, key).binary(2, value).end();
  // Java's reader trusts the bounds of text only if it can parse this.
  footer.binary(6, `parquetry version ${RELEASE} (build ${RELEASE})`);
  // Every column is sorted in the order of its type.
  footer.list(7, TYPE.struct, schema.paths.length);
  for (const _ of schema.paths) footer.item().struct(1).end().end();

  const bytes = Buffer.concat([footer.end().take(), Buffer.alloc(4), MAGIC]);
  bytes.writeUInt32LE(bytes.length - TRAILER_BYTES, bytes.length - TRAILER_BYTES);
  return bytes;
}

/** The metadata of a footer's row groups, as it is once they lie `shift` bytes further on. */
export function movedRowGroups(bytes: Buffer, shift: number, first = 0, end = Number.POSITIVE_INFINITY): Buffer[] {
  const footer = new ThriftReader(bytes);
  const rowGroups: Buffer[] = [];
  const moved = new ThriftWriter();
  let copied = 0;
  const move = (): true => {
    moved.raw(footer.bytes, copied, footer.offset).integer(footer.integer() + shift);
    copied = footer.offset;
    return true;
  };
  const within = (read: (id: number) => boolean): true => {
    footer.fields(read);
    return true;
  };
  const inMetadata = (id: number): boolean =>
    (id === METADATA.dataOffset || id === METADATA.dictionaryOffset) && move();
  const inChunk = (id: number): boolean => id === COLUMN_CHUNK.metadata && within(inMetadata);
  const inRowGroup = (id: number): boolean => {
    if (id !== ROW_GROUP.columns) return id === ROW_GROUP.offset && move();
    for (let left = footer.count(); left > 0; left--) footer.fields(inChunk);
    return true;
  };

  eachRowGroup(footer, (index) => {
    const isWanted = index >= first && index < end;
    copied = footer.offset;
    footer.fields((field) => isWanted && inRowGroup(field));
    if (isWanted) rowGroups.push(moved.raw(footer.bytes, copied, footer.offset).take());
  });
  return rowGroups;
}

/** Where each of a footer's row groups lies. */
export function rowGroupExtents(bytes: Buffer): { rows: number; start: number; end: number }[] {
  const footer = new ThriftReader(bytes);
  const extents: { rows: number; start: number; end: number }[] = [];
  const wanted = [ROW_GROUP.rows, ROW_GROUP.offset, ROW_GROUP.bytes];
  eachRowGroup(footer, () => {
    const numbers: number[] = [];
    footer.fields((field) => wanted.includes(field) && numbers.push(footer.integer()) > 0);
    const [rows = 0, start = 0, length = 0] = numbers;
    extents.push({ rows, start, end: start + length });
  });
  return extents;
}

/** Of a file that is known to be whole. */
export function readFooter(path: string, bytes: number): Buffer {
  const length = readBytes(path, bytes - TRAILER_BYTES, TRAILER_BYTES).readUInt32LE();
  return readBytes(path, bytes - TRAILER_BYTES - length, length);
}

/** A footer in which each row group lists no column chunks. */
export function withoutChunks(bytes: Uint8Array): Buffer {
  const [footer, kept] = [new ThriftReader(bytes), new ThriftWriter()];
  let copied = 0;
  const inRowGroup = (id: number): boolean => {
    if (id !== ROW_GROUP.columns) return false;
    kept.raw(bytes, copied, footer.offset).items(TYPE.struct, 0);
    footer.skip(TYPE.list);
    copied = footer.offset;
    return true;
  };
  eachRowGroup(footer, () => footer.fields(inRowGroup));
  return kept.raw(bytes, copied).take();
}

/** Calls `read` at the start of each row group, all of whose fields it must pass. */
function eachRowGroup(footer: ThriftReader, read: (index: number) => void): void {
  footer.fields((id) => {
    if (id !== FILE.rowGroups) return false;
    for (let index = 0, count = footer.count(); index < count; index++) read(index);
    return true;
  });
}
