import { at } from '../../support/lists.js';
import { TEXT } from '../../table/types.js';
import { tooLong } from '../rejects.js';
import { emptyBatch } from '../source.js';
import { Kernel } from './kernel.js';
import { type Cursor, Records, type SpoolContext, type SpooledBatch } from './records.js';
import type { Dialect } from './scanner.js';
import { Shelves } from './shelves.js';

export interface TextInput {
  /** Whole records in UTF-8, cut into chunks anywhere. */
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  file?: string;
  firstLine?: number;
}

/**
 * Turns delimited text into batches, with no object made for a row. Each record is checked and counted here,
 * and DuckDB gets its fields as columns, so a row that it dropped would show.
 */
export async function* spool(
  inputs: Iterable<TextInput>,
  dialect: Dialect,
  context: SpoolContext,
): AsyncGenerator<SpooledBatch> {
  const capacity = context.limits.bytes;
  const kernel = new Kernel(capacity);
  kernel.dialect = dialect;
  kernel.blanks = context.blanks ?? [];
  const buffer = kernel.text;
  let records = new Records(kernel, dialect, context);
  let filled = 0;
  const shelves = context.gathers ? new Shelves(context.scratch) : undefined;

  function* drain(cursor: Cursor, isLast: boolean): Generator<SpooledBatch> {
    for (;;) {
      const isFull = records.scan(cursor, filled, isLast);
      if (!isFull && filled < capacity) return;
      if (cursor.offset === 0) throw tooLong(cursor, capacity);
      if (shelves) records.setAside(shelves);
      else yield* records.batches();
      buffer.copyWithin(0, cursor.offset, filled);
      filled -= cursor.offset;
      cursor.offset = 0;
      records = new Records(kernel, dialect, context);
    }
  }

  try {
    for (const { bytes, file, firstLine = 1 } of inputs) {
      const cursor: Cursor = { file, line: firstLine, offset: filled };
      for await (const chunk of bytes) {
        for (let taken = 0; taken < chunk.length; ) {
          const part = chunk.subarray(taken, taken + capacity - filled);
          buffer.set(part, filled);
          filled += part.length;
          taken += part.length;
          if (filled === capacity) yield* drain(cursor, false);
        }
      }
      yield* drain(cursor, true);
    }
    if (!shelves || shelves.isEmpty) return yield* records.batches();
    records.setAside(shelves);
  } finally {
    kernel.close();
  }
  const texts = Array.from({ length: at(context.layouts, 0).width }, () => TEXT);
  if (shelves.rejects.length > 0) yield { ...emptyBatch(texts, shelves.rejects), layout: 0, plainFields: [] };
  yield* spool([{ bytes: shelves.text() }], dialect, { ...context, gathers: false });
}
