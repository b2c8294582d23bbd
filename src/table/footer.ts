import { statSync } from 'node:fs';
import { readBytes, sha256OfFile } from '../storage/files.js';
import { decodeInteger, decodeStruct, encode, type Struct, type Value } from './thrift.js';

export const MAGIC = Buffer.from('PAR1');
export const TRAILER_BYTES = 8;

/** Field ids from parquet.thrift. */
export const FILE = { schema: 2, rows: 3, rowGroups: 4 };

export interface FileFacts {
  rows: number;
  bytes: number;
  sha256: string;
}

export async function measureFile(path: string): Promise<FileFacts> {
  return { rows: readFooter(path, FILE.rows).rows, bytes: statSync(path).size, sha256: await sha256OfFile(path) };
}

/** Of a file that we wrote, as far as `lastField`. */
export function readFooter(path: string, lastField?: number): { footer: Struct; start: number; rows: number } {
  const end = statSync(path).size - TRAILER_BYTES;
  const length = readBytes(path, end, 4).readUInt32LE();
  const footer = decodeStruct(new Uint8Array(readBytes(path, end - length, length)), lastField);
  return { footer, start: end - length, rows: decodeInteger(footer.get(FILE.rows)?.value as Uint8Array) };
}

/** How a file ends. */
export function encodeFooter(footer: Value): Buffer {
  const bytes = Buffer.concat([encode(footer), Buffer.alloc(4), MAGIC]);
  bytes.writeUInt32LE(bytes.length - TRAILER_BYTES, bytes.length - TRAILER_BYTES);
  return bytes;
}
