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
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      if (!isWhole) yield* { [Symbol.asyncIterator]: () => rest };
    } finally {
      await rest.return?.();
    }
  }
  return { head, isWhole, all: all() };
}

/** The start of a stream, which is then closed. */
export async function headOf(bytes: Bytes, length: number): Promise<{ head: Buffer; isWhole: boolean }> {
  const { head, isWhole, all } = await peekStream(bytes, length);
  for await (const _ of all) break;
  return { head, isWhole };
}
