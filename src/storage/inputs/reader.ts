import { setImmediate } from 'node:timers/promises';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { readBytes } from '../files.js';
import { isS3Url } from '../s3/location.js';
import { fetchIntact, type StagedFile, type Staging } from '../staging/staging.js';
import type { InputFile } from './input.js';
import { assertUnchanged } from './local.js';
import { whole } from './streams.js';

const LOCAL_BLOCK = MEGABYTE;
/** Often only a file's start is wanted, so blocks grow while they follow one another. */
const S3_BLOCK = { first: MEGABYTE / 4, most: 8 * MEGABYTE };

/** Reads input files, wherever they lie. It keeps the last block, since an archive's members are small and follow one another. */
export class InputReader {
  readonly #staging: Staging | undefined;
  #block: { file: InputFile; start: number; bytes: Buffer } | undefined;
  #lent = Buffer.alloc(0);

  /** Without staging, it reads no download. */
  constructor(staging?: Staging) {
    this.#staging = staging;
  }

  /** The bytes from `start` up to `end`, which the caller must not change. */
  async *stream(file: InputFile, start = 0, end = file.bytes): AsyncGenerator<Buffer> {
    for (let offset = start; offset < end; ) {
      const block = this.#holding(file, offset) ?? (await this.#load(file, offset));
      const bytes = block.bytes.subarray(offset - block.start, end - block.start);
      offset += bytes.length;
      yield bytes;
    }
  }

  /** The same, with each chunk good only until the next is asked for. Fresh buffers would cost as much as the reads. */
  async *streamBorrowed(file: InputFile, start = 0, end = file.bytes): AsyncGenerator<Buffer> {
    if (this.#isOnS3(file)) return yield* this.stream(file, start, end);
    const path = file.key && this.#staging ? await this.#staging.fetch(file.key) : file.path;
    for (let offset = start; offset < end; ) {
      const bytes = await this.#lend(file, path, offset, Math.min(LOCAL_BLOCK, end - offset));
      if (bytes.length === 0) throw new ParquetryError('it ends too soon');
      offset += bytes.length;
      yield bytes;
    }
  }

  /** Text that the driver has unpacked from `file`, in borrowed chunks. */
  async *streamStaged(file: InputFile, staged: StagedFile & { bytes: number }): AsyncGenerator<Buffer> {
    if (!this.#staging) throw new Error('this reader has no staging');
    await fetchIntact(this.#staging, staged);
    yield* this.streamBorrowed({ ...file, ...staged });
  }

  read(file: InputFile, start: number, length: number): Promise<Buffer> {
    return whole(this.stream(file, start, Math.min(start + length, file.bytes)));
  }

  /** All of a local file, good until the next call. Over many files, fresh buffers would cost more than the reads. */
  borrow(file: InputFile): Promise<Buffer> {
    return this.#lend(file, file.path, 0, file.bytes);
  }

  async #lend(file: InputFile, path: string, start: number, length: number): Promise<Buffer> {
    await setImmediate();
    if (this.#lent.length < length) this.#lent = Buffer.allocUnsafeSlow(2 * length);
    try {
      return readBytes(path, start, length, this.#lent);
    } finally {
      assertUnchanged(file);
    }
  }

  /** A few bytes, with no block read around them. */
  async peek(file: InputFile, start: number, length: number): Promise<Buffer> {
    // S3 refuses a range that holds no byte.
    if (length === 0 || start >= file.bytes) return Buffer.alloc(0);
    return file.key && this.#staging
      ? this.#staging.read(file.key, start, length)
      : readBytes(file.path, start, length);
  }

  #isOnS3({ key }: InputFile): boolean {
    return key !== undefined && (isS3Url(key) || isS3Url(this.#staging?.location ?? ''));
  }

  #holding(file: InputFile, offset: number): { start: number; bytes: Buffer } | undefined {
    const block = this.#block;
    const isSame = block?.file.path === file.path && block.file.key === file.key;
    return isSame && offset >= block.start && offset < block.start + block.bytes.length ? block : undefined;
  }

  async #load(file: InputFile, start: number): Promise<{ start: number; bytes: Buffer }> {
    const last = this.#holding(file, start - 1)?.bytes.length ?? 0;
    const most = this.#isOnS3(file) ? Math.min(S3_BLOCK.most, Math.max(S3_BLOCK.first, 4 * last)) : LOCAL_BLOCK;
    // Reads block, so a long run of them would keep signals and the bus waiting.
    await setImmediate();
    // Checked after the read, so that these bytes are known to be the planned file's.
    const bytes = await this.peek(file, start, Math.max(0, Math.min(most, file.bytes - start))).finally(() =>
      assertUnchanged(file),
    );
    if (bytes.length === 0) throw new ParquetryError('it ends too soon');
    this.#block = { file, start, bytes };
    return this.#block;
  }
}
