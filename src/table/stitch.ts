import { type FileHandle, open } from 'node:fs/promises';
import { MEGABYTE } from '../support/format.js';
import { encodeFooter, FILE, MAGIC, readFooter } from './footer.js';
import { decodeInteger, encode, type List, type Struct } from './thrift.js';

// Field ids from parquet.thrift.
const ROW_GROUP = { columns: 1, offset: 5, ordinal: 7 };
const COLUMN_CHUNK = { offset: 2, metadata: 3, offsetIndex: 4 };
const PAGE_OFFSETS = { data: 9, index: 10, dictionary: 11, bloomFilter: 14 };

/** Joins Parquet files of one schema by copying their row groups and writing a new footer. No value is decoded. */
export async function stitch(paths: readonly string[], destination: string): Promise<void> {
  const output = await open(destination, 'w');
  try {
    await writeStitched(paths, output);
  } finally {
    await output.close();
  }
}

async function writeStitched(paths: readonly string[], output: FileHandle): Promise<void> {
  const buffer = Buffer.allocUnsafe(MEGABYTE);
  let first: { footer: Struct; schema: Buffer } | undefined;
  // Each row group is encoded at once: a decoded footer is many times larger.
  const rowGroups: Uint8Array[] = [];
  let [total, shift] = [0, 0];
  await output.writeFile(MAGIC);
  for (const path of paths) {
    const { footer, start, rows } = readFooter(path);
    const schema = encode(list(footer, FILE.schema));
    first ??= { footer, schema };
    if (!schema.equals(first.schema)) throw new Error(`${path} differs in schema from ${paths[0]}`);
    await copyRowGroups(path, start, buffer, output);
    for (const rowGroup of list(footer, FILE.rowGroups).items) rowGroups.push(encode(moved(rowGroup as Struct, shift)));
    total += rows;
    shift += start - MAGIC.length;
  }
  if (!first) throw new Error('there is no file to stitch');
  list(first.footer, FILE.rowGroups).items = rowGroups;
  updateInteger(first.footer, FILE.rows, () => total);
  await output.writeFile(encodeFooter(first.footer));
}

async function copyRowGroups(path: string, end: number, buffer: Buffer, output: FileHandle): Promise<void> {
  const input = await open(path, 'r');
  try {
    for (let offset = MAGIC.length; offset < end; ) {
      const { bytesRead } = await input.read(buffer, 0, Math.min(buffer.length, end - offset), offset);
      if (bytesRead === 0) throw new Error(`${path} ends too soon`);
      await output.writeFile(buffer.subarray(0, bytesRead));
      offset += bytesRead;
    }
  } finally {
    await input.close();
  }
}

function moved(rowGroup: Struct, shift: number): Struct {
  // Zero is no place in a file; writers use it for "unset".
  const move = (offset: number): number => offset && offset + shift;
  rowGroup.delete(ROW_GROUP.ordinal);
  updateInteger(rowGroup, ROW_GROUP.offset, move);
  for (const chunk of list(rowGroup, ROW_GROUP.columns).items as Struct[]) {
    if (chunk.has(COLUMN_CHUNK.offsetIndex)) throw new Error('a Parquet file with a page index cannot be stitched');
    updateInteger(chunk, COLUMN_CHUNK.offset, move);
    const metadata = chunk.get(COLUMN_CHUNK.metadata)?.value as Struct;
    for (const id of Object.values(PAGE_OFFSETS)) updateInteger(metadata, id, move);
  }
  return rowGroup;
}

function list(struct: Struct, id: number): List {
  return struct.get(id)?.value as List;
}

function updateInteger(struct: Struct, id: number, change: (value: number) => number): void {
  const field = struct.get(id);
  if (field) field.value = change(decodeInteger(field.value as Uint8Array));
}
