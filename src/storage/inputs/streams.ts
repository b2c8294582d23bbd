export type Bytes = AsyncIterable<Buffer>;

/** At least `length` of a stream's first bytes, if it has so many, and the whole stream again. */
export async function peekStream(
  bytes: Bytes,
  length: number,
): Promise<{ head: Buffer; isWhole: boolean; all: Bytes }> {
  const rest = bytes[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  let isWhole = false;
  for (let size = 0; size < length && !isWhole; ) {
    const { done, value } = await rest.next();
    isWhole = Boolean(done);
    if (!done) size += parts[parts.push(value) - 1]?.length ?? 0;
  }
  const head = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  return { head, isWhole, all: resumed(rest, head) };
}

/**
 * What is left of a stream, after a chunk that was taken from it. This must stay at the top level: a generator that
 * is declared anew for each document keeps that document's bytes until a full collection.
 */
export async function* resumed(rest: AsyncIterator<Buffer>, taken?: Buffer): Bytes {
  try {
    if (taken) yield taken;
    for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
  } finally {
    await rest.return?.();
  }
}

/** The start of a stream, which is then closed. */
export async function headOf(bytes: Bytes, length: number): Promise<{ head: Buffer; isWhole: boolean }> {
  const { head, isWhole, all } = await peekStream(bytes, length);
  for await (const _ of all) break;
  return { head, isWhole };
}

/** All of a stream whose chunks are not borrowed. */
export async function whole(bytes: Bytes): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const part of bytes) parts.push(part);
  return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
}

/** The same bytes, in chunks that are neither empty nor longer than `most`. */
export async function* inPieces(bytes: Bytes, most: number): Bytes {
  for await (const chunk of bytes) for (let at = 0; at < chunk.length; at += most) yield chunk.subarray(at, at + most);
}

/** Bytes that are read in order, and of which some may be passed over. */
export interface Cursor {
  /** The next `length` bytes, or as many as there are. Those that are not asked for are passed over. */
  next(length: number): Bytes;
  close(): Promise<void>;
}

export function cursorOver(bytes: Bytes): Cursor {
  const chunks = bytes[Symbol.asyncIterator]();
  let chunk: Buffer = Buffer.alloc(0);
  let [chunkStart, position] = [0, 0];
  async function* between(start: number, end: number): Bytes {
    for (let at = start; at < end; ) {
      while (at >= chunkStart + chunk.length) {
        const { done, value } = await chunks.next();
        if (done) return;
        [chunkStart, chunk] = [chunkStart + chunk.length, value];
      }
      const part = chunk.subarray(at - chunkStart, end - chunkStart);
      at += part.length;
      yield part;
    }
  }
  return {
    next(length) {
      position += length;
      return between(position - length, position);
    },
    close: async () => void (await chunks.return?.()),
  };
}
