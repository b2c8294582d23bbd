import { ParquetryError } from '../../support/errors.js';
import { formatNumber } from '../../support/format.js';
import { isWide } from '../sizing.js';
import type { Batch, ReadContext } from '../source.js';
import { spool } from '../spool/spool.js';

/** A value as a driver gives it, when asked for nothing that it would round. */
export type Cell = string | number | boolean | Buffer | null | undefined;

const REPLACED =
  'some text holds U+FFFD, which the driver puts in place of bytes that are not valid in their encoding. To keep those, read the column as binary in a "query".';

/** Types whose text is not their value's, such as hex for bytes. */
const RESPELT = ['BLOB', 'BOOLEAN', 'FLOAT'];

const NEEDS_QUOTES = /^$|[",\r\n]/;

export async function* csvBatches(bytes: AsyncIterable<Uint8Array>, context: ReadContext): AsyncGenerator<Batch> {
  const { columns, groupBy } = context;
  const typed = columns.flatMap(({ type, declared }, field) =>
    RESPELT.includes(type) ? [] : { field, type: declared ?? type },
  );
  const layout = {
    layouts: [{ width: columns.length, groupBy, typed }],
    isGrouped: groupBy.length > 0,
    gathers: groupBy.length > 0 && isWide(columns.length),
  };
  for await (const batch of spool([{ bytes }], { delimiter: ',', quote: '"' }, { ...context, ...layout })) {
    yield { ...batch, plain: batch.plainFields };
  }
}

/** The batches must hold as many rows as `sent` says once they have ended. */
export async function* countedBatches(
  batches: AsyncIterable<Batch>,
  sent: () => number | Promise<number>,
): AsyncGenerator<Batch> {
  let received = 0;
  for await (const batch of batches) {
    received += batch.rows + (batch.rejects?.length ?? 0);
    yield batch;
  }
  const expected = await sent();
  if (received === expected) return;
  throw new ParquetryError(
    `the server sent ${formatNumber(expected)} rows, and ${formatNumber(received)} arrived`,
    'passing',
  );
}

/** The path for drivers that give rows and not bytes: each page is written as CSV, and joins the usual spool. */
export function rowBatches(pages: AsyncIterable<readonly Cell[][]>, context: ReadContext): AsyncGenerator<Batch> {
  const mayNeedQuotes = context.columns.map(({ from }) => !/^(\w*int|decimal|number|date|timestamp)/i.test(from));
  let rows = 0;
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const page of pages) {
      let text = '';
      for (const row of page) {
        for (let position = 0; position < row.length; position++) {
          if (position > 0) text += ',';
          const value = cellText(row[position]);
          if (value === null) continue;
          text += mayNeedQuotes[position] && NEEDS_QUOTES.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
        }
        text += '\n';
      }
      rows += page.length;
      if (text.includes('\uFFFD')) context.warn(REPLACED);
      yield Buffer.from(text);
    }
  }
  return countedBatches(csvBatches(bytes(), context), () => rows);
}

/** Bytes become hex. */
export function cellText(cell: Cell): string | null {
  if (typeof cell === 'string') return cell;
  if (cell === null || cell === undefined) return null;
  if (typeof cell === 'object') return cell.toString('hex');
  return Object.is(cell, -0) ? '-0' : String(cell);
}
