import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { ParquetryError } from '../../support/errors.js';

/** Hands a binary file out in stretches of any length. */
export class ByteReader {
  readonly label: string;
  readonly #chunks: AsyncGenerator<Buffer>;
  #rest: Buffer = Buffer.alloc(0);

  constructor(input: Input, reader: InputReader) {
    this.label = inputLabel(input);
    this.#chunks = unpack(input, reader);
  }

  async take(length: number): Promise<Buffer> {
    const parts = [this.#rest];
    for (let size = this.#rest.length; size < length; ) {
      const { done, value } = await this.#chunks.next();
      if (done) throw this.damaged('it ends too soon');
      parts.push(value);
      size += value.length;
    }
    const all = parts.length === 1 ? this.#rest : Buffer.concat(parts);
    this.#rest = all.subarray(length);
    return all.subarray(0, length);
  }

  /** Reads to the end, which tests an archive's checksum. */
  async drain(): Promise<void> {
    while (!(await this.#chunks.next()).done);
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }

  damaged(cause: string): ParquetryError {
    return new ParquetryError(`${this.label} is cut off or damaged (${cause}). Get the file again.`);
  }
}
