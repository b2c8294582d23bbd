import { type FileHandle, open, stat } from 'node:fs/promises';
import { readBytes } from '../storage/files.js';
import { MEGABYTE } from '../support/format.js';
import { at } from '../support/lists.js';
import { decodeInteger, decodeStruct, encode, type List, type Struct } from './thrift.js';

const MAGIC = Buffer.from('PAR1');
const TRAILER_BYTES = 8;

// Field ids from parquet.thrift.
const FILE = { schema: 2, rows: 3, rowGroups: 4 };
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
  const { footer: joined } = await readFooter(at(paths, 0));
  const schema = encode(list(joined, FILE.schema));
  // Each row group is encoded at once: a decoded footer is many times larger.
  const rowGroups: Uint8Array[] = [];
  let rows = 0;
  let shift = 0;
  await output.writeFile(MAGIC);
  for (const path of paths) {
    const { footer, start } = await readFooter(path);
    if (!encode(list(footer, FILE.schema)).equals(schema))
      throw new Error(`${path} differs in schema from ${paths[0]}`);
    await copyRowGroups(path, start, buffer, output);
    for (const rowGroup of list(footer, FILE.rowGroups).items) rowGroups.push(encode(moved(rowGroup as Struct, shift)));
    rows += decodeInteger(footer.get(FILE.rows)?.value as Uint8Array);
    shift += start - MAGIC.length;
  }
  list(joined, FILE.rowGroups).items = rowGroups;
  updateInteger(joined, FILE.rows, () => rows);
  const footer = encode(joined);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  await output.writeFile(Buffer.concat([footer, length, MAGIC]));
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

async function readFooter(path: string): Promise<{ footer: Struct; start: number }> {
  const end = (await stat(path)).size - TRAILER_BYTES;
  const length = readBytes(path, end, 4).readUInt32LE();
  const bytes = readBytes(path, end - length, length);
  return { footer: decodeStruct(new Uint8Array(bytes)), start: end - length };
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
