import { pipeline } from 'node:stream';
import { createGunzip, gunzipSync } from 'node:zlib';
import { errorCode, ParquetryError, toFault } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { noteGarbage } from '../../support/garbage.js';
import type { Warn } from '../../support/warnings.js';
import { crc32 } from '../checksum.js';
import { FREELY_UNPACKED, mostUnpacked, tooPacked } from './expansion.js';
import { type Input, type InputFile, inputLabel, METHODS, type Member } from './input.js';
import type { InputReader } from './reader.js';
import { type Bytes, peekStream } from './streams.js';

const GZIP = '1f8b08';
const ZIP = /^504b0(304|506|708)/;
const GZIP_HEADER = Buffer.from('1f8b0800000000000003', 'hex');
const LOCAL_HEADER_BYTES = 30;
const USUAL_RATIO = 5;

/** The documents in a file. `members` are globs that choose among an archive's. */
export async function inputsOf(
  file: InputFile,
  reader: InputReader,
  members?: readonly string[],
  warn?: Warn,
): Promise<Input[]> {
  const start = (await reader.peek(file, 0, 4)).toString('hex');
  if (ZIP.test(start)) return (await import('./zip.js')).listMembers(file, reader, members, warn);
  if (!start.startsWith(GZIP)) return [{ file, bytes: file.bytes, isPacked: false }];
  // The stated size is only the last stream's, and starts again at 4 GB.
  const stated = (await reader.peek(file, file.bytes - 4, 4)).readUInt32LE();
  const isLikely = stated >= file.bytes && file.bytes < 256 * MEGABYTE;
  return [{ file, bytes: isLikely ? stated : file.bytes * USUAL_RATIO, isPacked: true }];
}

export function isGzip(start: Buffer): boolean {
  return start.toString('hex', 0, 3) === GZIP;
}

/** A document's bytes. They end in an error if it is cut off, or fails its checksum. */
export async function* unpack(input: Input, reader: InputReader): AsyncGenerator<Buffer> {
  const { file, member } = input;
  try {
    const { head, all } = await peekStream(member ? memberBytes(input, member, reader) : reader.stream(file), 3);
    const isTwice = member && isGzip(head);
    const most = mostUnpacked(member?.packedBytes ?? file.bytes, isTwice ? FREELY_UNPACKED / 16 : undefined);
    let bytes = 0;
    for await (const chunk of isGzip(head) ? gunzip(all) : all) {
      bytes += chunk.length;
      if (bytes > most) throw tooPacked(inputLabel(input));
      yield chunk;
    }
  } catch (error) {
    const isDamage = errorCode(error)?.startsWith('Z_') || /ends too soon|damaged/.test(String(error));
    if (!isDamage) throw error;
    throw new ParquetryError(
      `${inputLabel(input)} is cut off or damaged (${toFault(error).message}). Get the file again.`,
    );
  }
}

function gunzip(bytes: Bytes): Bytes {
  return pipeline(bytes, createGunzip({ chunkSize: MEGABYTE / 4 }), () => undefined);
}

async function* memberBytes({ file, bytes }: Input, member: Member, reader: InputReader): AsyncGenerator<Buffer> {
  const header = await reader.read(file, member.offset, LOCAL_HEADER_BYTES);
  if (header.toString('hex', 0, 4) !== '504b0304') throw new Error('a damaged header');
  const start = member.offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
  const packed = reader.stream(file, start, start + member.packedBytes);
  if (member.method !== METHODS.deflate) {
    yield* checked(
      member.method === METHODS.stored ? packed : (await import('./deflate64.js')).inflate64(packed),
      member,
    );
    return;
  }
  // Dressed as gzip, a member has its checksum tested by zlib.
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(member.crc);
  trailer.writeUInt32LE(bytes % 2 ** 32, 4);
  if (bytes <= MEGABYTE && member.packedBytes <= MEGABYTE) {
    const whole = Buffer.concat([GZIP_HEADER, await reader.read(file, start, member.packedBytes), trailer]);
    yield gunzipSync(whole, { chunkSize: bytes + 64, maxOutputLength: 64 * MEGABYTE });
    noteGarbage(bytes, 'buffers');
    return;
  }
  async function* dressed(): AsyncGenerator<Buffer> {
    yield GZIP_HEADER;
    yield* packed;
    yield trailer;
  }
  yield* gunzip(dressed());
}

async function* checked(bytes: Bytes, member: Member): AsyncGenerator<Buffer> {
  let crc = 0;
  for await (const chunk of bytes) {
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (crc !== member.crc) throw new Error('damaged data, by its checksum');
}
