import { join } from 'node:path';
import { type Input, inputLabel, inputName } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import { MEGABYTE } from '../../support/format.js';
import { readParquet } from '../../table/sql.js';
import { TEXT } from '../../table/types.js';
import { type Batch, type ReadContext, type Reject, rawColumn, type SourceColumn } from '../source.js';
import { PageFile } from '../spool/page-file.js';
import { DocumentReader } from './document.js';
import { LongRows, type Run } from './long-rows.js';
import type { XmlOptions } from './settings.js';

const GROUP = { rows: 100_000, bytes: 8 * MEGABYTE };

/** The pages have the columns of each row first, and the table starts with `file`. */
const OWN_PAGES = 3;

export function longColumns({ lift = {}, from_name: fromName = {} }: XmlOptions): SourceColumn[] {
  const names = ['file', 'xpath', 'position', 'value', ...Object.keys(fromName), ...Object.keys(lift)];
  return names.map((name) => ({ name, type: TEXT, from: 'text' }));
}

/** Reads documents into batches with a row for each value. A bad document is one reject, and gives no row. */
export async function* readLong(
  inputs: readonly Input[],
  options: XmlOptions,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const { staging, limits, warn } = context;
  const lifts = Object.values(options.lift ?? {});
  const patterns = Object.values(options.from_name ?? {}).map((source) => new RegExp(source));
  const rows = new LongRows(lifts.flat());
  const documents = new DocumentReader(rows, options, new InputReader(staging), warn);
  let batch = new LongBatch(context);

  function* keep(file: string, shared: Run['shared']): Generator<Batch> {
    batch.addOrigin(file, rows.keep(shared));
    if (rows.rows >= Math.min(GROUP.rows, limits.rows) || rows.bytes >= GROUP.bytes) batch.add(rows);
    if (batch.rows < limits.rows && batch.bytes < limits.bytes) return;
    yield batch.finish();
    batch.close();
    batch = new LongBatch(context);
  }

  try {
    for (const input of inputs) {
      const [file, name] = [inputLabel(input), inputName(input)];
      const { bytes, isHeld } = await documents.open(input);
      rows.lifted.clear();
      rows.conflicts.clear();
      rows.isGathering = isHeld;
      const before = rows.rows;
      const reject = await documents.check(input, bytes);
      if (reject) {
        rows.undo();
        batch.rejects.push(reject);
        continue;
      }
      if (isHeld && rows.rows === before) warn({ file, message: 'it has no value, and gives no row.' });
      for (const xpath of rows.conflicts)
        warn({ file, message: `${xpath} has several values, and the first is lifted.` });
      const lifted = lifts.map((paths) =>
        paths.map((path) => rows.lifted.get(path)).find((value) => value !== undefined),
      );
      const shared = [name, ...patterns.map((pattern) => firstGroup(pattern, name)), ...lifted];
      rows.isGathering = true;
      if (isHeld) yield* keep(file, shared);
      else for await (const _ of documents.steps((await documents.open(input)).bytes)) yield* keep(file, shared);
    }
    batch.add(rows);
    if (batch.rows + batch.rejects.length > 0) yield batch.finish();
  } finally {
    batch.close();
  }
}

export function firstGroup(pattern: RegExp, name: string): string | undefined {
  const [whole, ...groups] = pattern.exec(name) ?? [];
  return groups.length > 0 ? groups.find((group) => group !== undefined) : whole;
}

class LongBatch {
  rows = 0;
  bytes = 0;
  readonly rejects: Reject[] = [];
  readonly #path: string;
  readonly #width: number;
  readonly #file: PageFile;
  /** Each document, and the row before which its own end. */
  readonly #origins: { file: string; end: number }[] = [];

  constructor({ scratch, columns }: ReadContext) {
    this.#path = join(scratch, 'spool.parquet');
    this.#width = columns.length;
    this.#file = new PageFile(
      this.#path,
      columns.map((_, page) => ({ stored: 'text', isRequired: page < OWN_PAGES })),
    );
  }

  addOrigin(file: string, rows: number): void {
    this.#origins.push({ file, end: (this.#origins.at(-1)?.end ?? 0) + rows });
  }

  add(gathered: LongRows): void {
    const { rows, bytes } = gathered;
    if (rows === 0) return;
    this.#file.addRowGroup(rows, gathered.take());
    this.rows += rows;
    this.bytes += bytes;
  }

  finish(): Batch {
    this.#file.finish();
    const columns = Array.from({ length: this.#width }, (_, position) => {
      const page = position === 0 ? OWN_PAGES : position <= OWN_PAGES ? position - 1 : position;
      return `${rawColumn(page)} AS ${rawColumn(position)}`;
    });
    return {
      relation: `(SELECT ${columns.join(', ')} FROM ${readParquet([this.#path])})`,
      rows: this.rows,
      rejects: this.rejects,
      locate: (row) => ({ file: this.#origins.find(({ end }) => row < end)?.file }),
    };
  }

  close(): void {
    this.#file.close();
  }
}
