// What a bridge and its child process say to each other. jdbc/java/Frames.java is the same in Java.
//
// A frame is a letter, its own length, a count of fields, and each field after its length, which is -1 for NULL.
// That is the form of a row that PostgreSQL sends, so one kernel finds the cells of both.

/** A request's answer is any number of rows and warnings, and then one of the other three. */
export const LETTERS = { request: 'Q', row: 'D', warning: 'W', done: 'C', misfit: 'M', error: 'E' } as const;

/** The child prints this first. What comes before it is not its own, such as the banner of a Java agent. */
export const GREETING = '\0parquetry bridge\n';

/** A letter and a length. */
const HEAD_BYTES = 5;
const FIRST_BYTES = 128 * 1024;

export type Fields = (string | null)[];

/** Where the frame at `start` ends. It is undefined if that is past `end`. */
export function frameEnd(bytes: Buffer, start: number, end: number): number | undefined {
  if (end - start < HEAD_BYTES) return undefined;
  const next = start + 1 + bytes.readUInt32BE(start + 1);
  return next <= end ? next : undefined;
}

export function readFrame(bytes: Buffer, start: number): { letter: string; fields: Fields } {
  let place = start + HEAD_BYTES + 2;
  const fields = Array.from({ length: bytes.readUInt16BE(start + HEAD_BYTES) }, () => {
    const length = bytes.readInt32BE(place);
    place += 4 + Math.max(length, 0);
    return length < 0 ? null : bytes.toString('utf8', place - length, place);
  });
  return { letter: bytes.toString('latin1', start, start + 1), fields };
}

/** Takes a stream's chunks, and gives the frames that each completes. */
export class FrameReader {
  #rest: Buffer = Buffer.alloc(0);

  *read(chunk: Buffer): Generator<ReturnType<typeof readFrame>> {
    this.#rest = Buffer.concat([this.#rest, chunk]);
    for (let end: number | undefined; ; ) {
      end = frameEnd(this.#rest, 0, this.#rest.length);
      if (end === undefined) return;
      const frame = readFrame(this.#rest, 0);
      this.#rest = this.#rest.subarray(end);
      yield frame;
    }
  }
}

/** Numbers are written as Parquet stores them. A frame that is begun and not ended is dropped. */
export class FrameWriter {
  #bytes = Buffer.allocUnsafe(FIRST_BYTES);
  #ended = 0;
  #place = 0;

  /** The bytes of the frames that are ended. */
  get size(): number {
    return this.#ended;
  }

  frame(letter: string, fields: readonly (string | null)[]): void {
    this.begin(letter, fields.length);
    for (const field of fields) this.add(field);
    this.end();
  }

  begin(letter: string, fields: number): void {
    this.#place = this.#ended;
    this.#makeRoom(HEAD_BYTES + 2);
    this.#bytes[this.#place] = letter.charCodeAt(0);
    this.#place = this.#bytes.writeUInt16BE(fields, this.#place + HEAD_BYTES);
  }

  add(value: string | Uint8Array | null): void {
    const length = value === null ? -1 : Buffer.byteLength(value);
    const start = this.#field(length);
    if (typeof value === 'string') this.#bytes.write(value, start);
    else if (value) this.#bytes.set(value, start);
  }

  addBigint(value: bigint): void {
    const start = this.#field(8);
    this.#bytes.writeBigInt64LE(value, start);
  }

  addDouble(value: number): void {
    const start = this.#field(8);
    this.#bytes.writeDoubleLE(value, start);
  }

  end(): void {
    this.#bytes.writeUInt32BE(this.#place - this.#ended - 1, this.#ended + 1);
    this.#ended = this.#place;
  }

  /** The frames so far, which are good until the next is begun. */
  take(): Buffer {
    const taken = this.#bytes.subarray(0, this.#ended);
    this.#ended = 0;
    return taken;
  }

  /** Gives the place for its bytes. */
  #field(length: number): number {
    this.#makeRoom(4 + Math.max(length, 0));
    const start = this.#bytes.writeInt32BE(length, this.#place);
    this.#place = start + Math.max(length, 0);
    return start;
  }

  #makeRoom(bytes: number): void {
    if (this.#place + bytes <= this.#bytes.length) return;
    this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.#place)], 2 * this.#place + bytes);
  }
}
