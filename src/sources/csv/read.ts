import { type Batch, CELL_BYTES, type Cells, NO_VALUE, type Spelling } from '../../columns/batch.js';
import { memory, Pool } from '../../columns/memory.js';
import { Window } from '../../columns/window.js';
import { MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import type { ReadContext } from '../context.js';
import type { PartText, Syntax } from '../files/parts.js';
import { tooLong } from '../rejects.js';
import type { Form } from './form.js';
import { kernelFor, walk } from './kernel.js';
import { RecordSplitter, type Records } from './records.js';
import { RecordScanner } from './scanner.js';

const PROBED_RECORDS = 20;

/** The driver's, which take any record that a task may. */
export const SAMPLE_LIMITS = { bytes: 129 * MEGABYTE };

export interface TextContext extends Pick<ReadContext, 'warn'> {
  columns: readonly { name: string; spelling: Spelling }[];
  limits: Omit<ReadContext['limits'], 'rejects'>;
}

export function syntaxOf({ dialect, skip, layouts }: Form): Syntax {
  const remedy = 'Look for a quote that is never closed, or set quote: "".';
  function seemsAligned(block: Buffer): boolean {
    const scanner = new RecordScanner(dialect);
    let records = 0;
    for (
      let start = 0;
      records < PROBED_RECORDS && scanner.scan(block, start, block.length, false);
      start = scanner.next
    ) {
      if (scanner.end > start && (scanner.fault || !layouts.some(({ length }) => length === scanner.fields)))
        return false;
      records++;
    }
    return records > 0;
  }
  return { skip, remedy, seemsAligned, walk: (block) => walk(block, dialect) };
}

/** Reads texts of one form into batches that have the table's columns. */
export async function* readForm(
  texts: Iterable<PartText>,
  form: Form,
  nullValues: readonly string[],
  { columns, limits, warn }: TextContext,
): AsyncGenerator<Batch> {
  const pool = new Pool();
  try {
    const window = new Window(limits.bytes, columns.length, pool);
    const splitter = new RecordSplitter(form, window, limits.records, warn, pool);
    const toBatch = batchMaker(form, nullValues, columns, pool);
    for (const { bytes, file, firstLine } of texts) {
      [splitter.file, splitter.line] = [file, firstLine];
      for await (const chunk of bytes) {
        for (let offset = window.fill(chunk, 0); window.isFull; offset = window.fill(chunk, offset)) {
          for (const records of splitter.split(false)) yield toBatch(records);
          if (!window.makeRoom()) throw tooLong(splitter, limits.bytes);
        }
      }
      for (const records of splitter.split(true)) yield toBatch(records);
      window.makeRoom();
    }
  } finally {
    pool.release();
  }
}

/** Gives a function that puts fields in the table's order, and applies `trim` and `null_values`. */
function batchMaker(
  { dialect, layouts, trims }: Form,
  nullValues: readonly string[],
  columns: TextContext['columns'],
  pool: Pool,
): (records: Records) => Batch {
  const { bytes, words } = memory();
  const spellings = columns.map(({ spelling }) => spelling);
  const fieldsByLayout = layouts.map((names) => {
    const places = new Map(names.map((name, field) => [name.toLowerCase(), field]));
    return columns.map(({ name }) => places.get(name.toLowerCase()));
  });
  const noValue = pool.take(CELL_BYTES);
  words.set([0, NO_VALUE], noValue / 4);

  const list = pool.take(4 * nullValues.length + Buffer.byteLength(nullValues.join('')));
  let listEnd = list;
  for (const text of nullValues)
    listEnd =
      bytes.writeInt32LE(Buffer.byteLength(text), listEnd) + bytes.write(text, listEnd + 4, Buffer.byteLength(text));
  const { cleanCells } = kernelFor(dialect);

  return ({ layout, grid, rejects, keepOrigins }) => {
    const leaves = at(fieldsByLayout, layout).map((field): Cells => {
      if (field === undefined) return { address: noValue, stride: 0, count: grid.rows };
      const cells = grid.column(field);
      if (trims || listEnd > list) cleanCells(cells.address, cells.stride, cells.count, Number(trims), list, listEnd);
      return cells;
    });
    return { rows: grid.rows, spellings, leaves, rejects, keepOrigins };
  };
}
