import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { DuckDBTypeId } from '@duckdb/node-api';
import { findColumn, isNested, storedType, TEXT } from '../columns/types/stored-types.js';
import type { ResultColumn } from '../sql/engine.js';
import { enclose } from '../sql/fragments.js';
import { errorCode, ParquetryError, unlessMissing } from '../support/errors.js';
import { csvField, MEGABYTE } from '../support/format.js';
import { sha256Of } from '../support/hash.js';
import { at, sum } from '../support/lists.js';
import { quoteName, quoteText } from '../support/quoting.js';
import { findTable, matchTable } from '../table/catalog.js';
import { DEFAULT_PARTITION, escapeName } from '../table/partition-folders.js';
import { REJECTS } from '../table/rejects.js';
import { Session } from './session.js';

const [LF, QUOTE] = [0x0a, 0x22];
const MAX_NAME_BYTES = 200;

/** A spreadsheet takes a cell that starts so for a formula. */
const FORMULA = String.raw`^\s*[-=+@]|^[\t\r]`;

export interface ExportOptions {
  target: string | undefined;
  /** A file; with `splitBy`, a folder. */
  to: string;
  format: 'csv' | 'jsonl';
  splitBy: string | undefined;
  isForSpreadsheet: boolean;
}

/** Writes a table, or a query's result, through DuckDB and in bounded memory. Nothing appears at `to` until all is written. */
export function exportRows(what: string, options: ExportOptions): Promise<{ rows: number; files: number }> {
  return Session.with(options.target, async (session) => {
    const to = resolve(options.to);
    await assertFree(to, options, session);
    const isName = !/\s/.test(what.trim()) && what !== REJECTS;
    const table = isName ? await findTable(session.target, what.trim()) : await matchTable(session.target.final, what);
    const sql = table || what === REJECTS ? `FROM ${quoteName(table ?? what)}` : what;
    const draft = join(dirname(to), `.${basename(to)}.${randomUUID()}`);
    await mkdir(join(draft, 'out'), { recursive: true });
    try {
      const { header, groups } = await session.over(sql, () => writeBody(session, sql, join(draft, 'body'), options));
      const names = groups.map(({ value }) =>
        options.splitBy ? fileName(options.splitBy, value, options.format) : 'all',
      );
      const files = groups.map(({ rows }, index) => ({ rows, path: join(draft, 'out', at(names, index)) }));
      await deal(join(draft, 'body'), header, files, options.format);
      await rename(options.splitBy ? join(draft, 'out') : join(draft, 'out', 'all'), to);
      return { rows: sum(groups, ({ rows }) => rows), files: groups.length };
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
}

async function assertFree(to: string, { splitBy }: ExportOptions, { target }: Session): Promise<void> {
  const found = await unlessMissing(stat(to));
  const refuse = (cause: string): never => {
    throw new ParquetryError(`--to: ${to} ${cause}`, 'usage');
  };
  if (`${to}/`.startsWith(`${target.final.location}/`))
    refuse('lies among the published tables. Choose another place.');
  if (found && !splitBy && !found.isFile())
    refuse('is not a regular file. Name one, or leave out --to for standard output.');
  if (found && splitBy && (!found.isDirectory() || (await readdir(to)).length > 0))
    refuse('is not an empty folder. Name a new one.');
}

/** Writes all rows to one file, with those of each value of `splitBy` together. */
async function writeBody(
  { engine }: Session,
  sql: string,
  path: string,
  { format, splitBy, isForSpreadsheet }: ExportOptions,
): Promise<{ header: string; groups: { value: string | null; rows: number }[] }> {
  const source = `SELECT * FROM ${enclose(sql)}`;
  const columns = await engine.describe(source);
  const cells = columns.map((column) => `${cell(column, format, isForSpreadsheet)} AS ${quoteName(column.name)}`);
  const copy = (from: string): Promise<number> =>
    engine.count(`COPY (SELECT ${cells.join(', ')} FROM ${from}) TO ${quoteText(path)}
      (${format === 'csv' ? 'FORMAT csv, HEADER false' : 'FORMAT json'}, COMPRESSION none, USE_TMP_FILE false)`);
  const header = format === 'csv' ? csvHeader(columns, isForSpreadsheet) : '';
  if (!splitBy) return { header, groups: [{ value: null, rows: await copy(`(${source})`) }] };

  const key = `CAST(${quoteName(findColumn(columns, splitBy, '--split-by').name)} AS VARCHAR)`;
  // The query runs once, so that the counts are those of the rows that are written.
  await engine.run(
    `CREATE OR REPLACE TEMP TABLE __parquetry_export AS SELECT ${key} AS __parquetry_key, * FROM (${source})`,
  );
  const counts = await engine.rows<[string | null, bigint]>(
    'SELECT __parquetry_key, count(*) FROM __parquetry_export GROUP BY 1 ORDER BY 1',
  );
  await copy('__parquetry_export ORDER BY __parquetry_key, rowid');
  return { header, groups: counts.map(([value, rows]) => ({ value, rows: Number(rows) })) };
}

function cell({ name, type }: ResultColumn, format: ExportOptions['format'], isForSpreadsheet: boolean): string {
  const value = quoteName(name);
  const stored = storedType(type);
  if (stored === 'BLOB') return String.raw`'\x' || lower(hex(${value}))`;
  // Straight to JSON, the float 0.1 would be 0.10000000149011612.
  if (format === 'jsonl')
    return type.typeId === DuckDBTypeId.FLOAT ? `CAST(CAST(${value} AS VARCHAR) AS DOUBLE)` : value;
  if (isNested(stored)) return `to_json(${value})`;
  const text = `CAST(${value} AS VARCHAR)`;
  return isForSpreadsheet && stored === TEXT
    ? `if(regexp_matches(${text}, '${FORMULA}'), '''' || ${text}, ${text})`
    : value;
}

/** Without the byte-order mark, Excel reads UTF-8 as its own code page. */
function csvHeader(columns: readonly ResultColumn[], isForSpreadsheet: boolean): string {
  const names = columns.map(({ name }) => (isForSpreadsheet && new RegExp(FORMULA).test(name) ? `'${name}` : name));
  return `${isForSpreadsheet ? '\uFEFF' : ''}${names.map(csvField).join(',')}\n`;
}

function fileName(column: string, value: string | null, format: string): string {
  const name = `${escapeName(column)}=${escapeName(value ?? DEFAULT_PARTITION)}`;
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return `${name}.${format}`;
  return `${[...name].slice(0, MAX_NAME_BYTES / 5).join('')}~${sha256Of(name).slice(0, 16)}.${format}`;
}

/** Deals the body's records out to files, with only one open at a time. */
async function deal(
  body: string,
  header: string,
  files: readonly { path: string; rows: number }[],
  format: string,
): Promise<void> {
  const chunks = createReadStream(body, { highWaterMark: MEGABYTE })[Symbol.asyncIterator]();
  let chunk: Buffer = Buffer.alloc(0);
  let isQuoted = false;
  try {
    for (const { path, rows } of files) {
      const handle = await open(path, 'wx').catch((error: unknown) => {
        if (errorCode(error) !== 'EEXIST') throw error;
        throw new ParquetryError(
          `two values of --split-by both name the file ${basename(path)} here. Split by another column.`,
        );
      });
      try {
        await handle.writeFile(header);
        for (let left = rows; left > 0; ) {
          if (chunk.length === 0) chunk = (await chunks.next()).value;
          let end = 0;
          for (; end < chunk.length && left > 0; end++) {
            if (chunk[end] === QUOTE && format === 'csv') isQuoted = !isQuoted;
            else if (chunk[end] === LF && !isQuoted) left--;
          }
          await handle.writeFile(chunk.subarray(0, end));
          chunk = chunk.subarray(end);
        }
      } finally {
        await handle.close();
      }
    }
  } finally {
    await chunks.return?.();
  }
}
