// Files on their way carry a CRC-32, which finds damage several times as fast as SHA-256. Published files have the latter.
import { createRequire } from 'node:module';
import zlib from 'node:zlib';
import { readInChunks, sha256OfFile } from './files.js';
import { isSealed } from './seal.js';

export type Checksum = ({ crc: number } | { sha256: string }) & { seal?: string | undefined };

/** Node has its own from 20.15 on. */
export const crc32: (bytes: Uint8Array, earlier: number) => number =
  zlib.crc32 ??
  ((bytes: Uint8Array, earlier: number) => createRequire(import.meta.url)('crc-32').buf(bytes, earlier) >>> 0);

export async function hasChecksum(path: string, checksum: Checksum): Promise<boolean> {
  if (isSealed(path, checksum.seal)) return true;
  if (!('crc' in checksum)) return (await sha256OfFile(path)) === checksum.sha256;
  let crc = 0;
  await readInChunks(path, (chunk) => {
    crc = crc32(chunk, crc);
  });
  return crc === checksum.crc;
}
