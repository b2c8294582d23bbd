import type { Batch, Spelling } from '../../columns/batch.js';
import { RowWriter } from '../../columns/row-writer.js';
import type { ReadContext } from '../context.js';

/** A value as a driver gives it, when asked for nothing that it would round. */
export type Cell = string | number | boolean | Buffer | null | undefined;

export const REPLACED =
  'some text holds U+FFFD, which stands in place of bytes that are not valid in their encoding. To keep those, read the column as binary in a "query".';

/** Types whose text is not their value's, such as hex for bytes. */
const RESPELT = ['BLOB', 'BOOLEAN', 'FLOAT'];

/** For a column that the server prints. */
export function textSpelling({ type }: ReadContext['columns'][number], usual: Spelling): Spelling {
  return RESPELT.includes(type) ? 'text' : usual;
}

/** The same, from a server that sends bytes as they are, and times with no zone. */
export function printedSpelling(column: ReadContext['columns'][number]): Spelling {
  return column.type === 'BLOB' && (column.declared ?? 'BLOB') === 'BLOB' ? 'stored' : textSpelling(column, 'printed');
}

/** For a driver that gives rows and not bytes. */
export async function* rowBatches(
  pages: AsyncIterable<readonly Cell[][]>,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const spellings = context.columns.map(printedSpelling);
  const writer = new RowWriter(spellings);
  try {
    for await (const page of pages) {
      for (const row of page) {
        for (let position = 0; position < spellings.length; position++) {
          const cell = row[position];
          if (typeof cell === 'string' && cell.includes('\uFFFD')) context.warn(REPLACED);
          writer.add(Buffer.isBuffer(cell) && spellings[position] === 'stored' ? cell : cellText(cell));
        }
        if (writer.isFull) yield writer.take();
      }
    }
    yield writer.take();
  } finally {
    writer.close();
  }
}

/** Bytes become hex. */
export function cellText(cell: Cell): string | null {
  if (typeof cell === 'string') return cell;
  if (cell === null || cell === undefined) return null;
  if (typeof cell === 'object') return cell.toString('hex');
  return Object.is(cell, -0) ? '-0' : String(cell);
}
