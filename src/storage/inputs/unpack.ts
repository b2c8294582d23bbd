import { gunzipSync } from 'node:zlib';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { noteGarbage } from '../../support/garbage.js';
import { crc32 } from '../checksum.js';
import { stagedFileLost } from '../staging/staging.js';
import { gunzip } from './codecs/gzip.js';
import { codecOf, MARK_BYTES } from './codecs/index.js';
import { aboutDamage, damaged } from './damage.js';
import { FREELY_UNPACKED, mostUnpacked, tooPacked } from './expansion.js';
import { type Input, inputLabel, METHODS, stagedAs, type TarMember, type ZipMember } from './input.js';
import type { InputReader } from './reader.js';
import { type Bytes, cursorOver, peekStream } from './streams.js';

const GZIP_HEADER = Buffer.from('1f8b0800000000000003', 'hex');
const LOCAL_HEADER_BYTES = 30;

/** A document's bytes. They end in an error if it is cut off, or fails its checksum. */
export async function* unpack(input: Input, reader: InputReader): AsyncGenerator<Buffer> {
  const { file, member } = input;
  if (input.isWorkbook) throw new ParquetryError(`${file.path} is a workbook. Read it with "type: excel".`);
  try {
    const { head, all } = await peekStream(storedBytes(input, reader), MARK_BYTES);
    const decompress = await codecOf(head)?.load();
    const isTwice = member && decompress;
    const most = mostUnpacked(member?.packedBytes ?? file.bytes, isTwice ? FREELY_UNPACKED / 16 : undefined);
    let bytes = 0;
    for await (const chunk of decompress?.(all) ?? all) {
      bytes += chunk.length;
      if (bytes > most) throw tooPacked(inputLabel(input));
      yield chunk;
    }
  } catch (error) {
    throw aboutDamage(inputLabel(input), error);
  }
}

/** What unpacking its archive would leave on disk, which may still be compressed. */
function storedBytes(input: Input, reader: InputReader): Bytes {
  const { file, member } = input;
  if (!member) return reader.stream(file);
  return 'lies' in member ? tarBytes(input, member, reader) : zipBytes(input, member, reader);
}

async function* tarBytes({ file, bytes }: Input, { offset, lies }: TarMember, reader: InputReader): Bytes {
  if (lies === 'plain') return yield* reader.stream(file, offset, offset + bytes);
  if (lies !== 'compressed') {
    const copy = reader.stream(stagedAs(file, lies), offset, offset + bytes);
    return yield* checked(copy, lies.crc, () => stagedFileLost(lies.key));
  }
  const cursor = cursorOver(unpack({ file, bytes, isPacked: true }, reader));
  try {
    cursor.next(offset);
    yield* cursor.next(bytes);
  } finally {
    await cursor.close();
  }
}

async function* zipBytes({ file, bytes }: Input, member: ZipMember, reader: InputReader): Bytes {
  const header = await reader.read(file, member.offset, LOCAL_HEADER_BYTES);
  if (header.toString('hex', 0, 4) !== '504b0304') throw damaged('a damaged header');
  const start = member.offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
  const packed = reader.stream(file, start, start + member.packedBytes);
  if (member.method !== METHODS.deflate) {
    const plain = member.method === METHODS.stored ? packed : (await import('./deflate64.js')).inflate64(packed);
    return yield* checked(plain, member.crc, () => damaged('damaged data, by its checksum'));
  }
  // Dressed as gzip, a member has its checksum tested by zlib.
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(member.crc);
  trailer.writeUInt32LE(bytes % 2 ** 32, 4);
  if (bytes <= MEGABYTE && member.packedBytes <= MEGABYTE) {
    const whole = Buffer.concat([GZIP_HEADER, await reader.read(file, start, member.packedBytes), trailer]);
    yield gunzipSync(whole, { chunkSize: bytes + 64, maxOutputLength: 64 * MEGABYTE });
    // The text is short-lived, so the collector frees it by itself. The packed bytes live longer.
    noteGarbage(member.packedBytes, 'buffers');
    return;
  }
  async function* dressed(): AsyncGenerator<Buffer> {
    yield GZIP_HEADER;
    yield* packed;
    yield trailer;
  }
  yield* gunzip(dressed());
}

async function* checked(bytes: Bytes, expected: number, mismatch: () => Error): Bytes {
  let crc = 0;
  for await (const chunk of bytes) {
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (crc !== expected) throw mismatch();
}
