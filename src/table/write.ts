import { randomUUID } from 'node:crypto';
import { join, relative } from 'node:path';
import type { Engine } from './engine.js';
import type { PartitionValues } from './hive.js';
import { fileColumns, type Layout } from './layout.js';
import { assertFewPartitions, MAX_PARTITIONS } from './limits.js';
import { quoteName, quoteText } from './sql.js';

/** A row group is held in memory until it is written, so wide tables get shorter ones. */
const ROW_GROUP_CELLS = 4_000_000;
const MAX_ROW_GROUP_ROWS = 122_880;
const MIN_ROW_GROUP_ROWS = 2048;
const MAX_ROW_GROUP_SIZE = '96MB';

/**
 * DuckDB limits a row group's bytes only if it may reorder rows, which on one thread it does not.
 * Its partitioned writer reserves a vector per column for every partition that it meets in a chunk of rows,
 * which for a wide table is gigabytes. The other settings let grouped rows reach it one partition at a time.
 */
const WRITER_SETTINGS = `SET threads = 1; SET preserve_insertion_order = false;
  SET partitioned_write_max_open_files = 1; SET partitioned_write_flush_threshold = 1;
  SET enable_caching_operators = false; SET disabled_optimizers = 'join_order,build_side_probe_side'`;

/** DuckDB names a folder after each key, at up to three bytes for one. */
const MAX_KEY_BYTES = 75;

export interface WrittenFile {
  path: string;
  values: PartitionValues;
}

export interface RowsToWrite {
  /** Gives the query afresh for each time that it is run. Its columns are the layout's. */
  query(): Promise<string>;
  /** Whether the rows already come partition by partition, with no two in one chunk. */
  grouped: boolean;
}

function rowGroupRows(columnCount: number): number {
  return Math.max(MIN_ROW_GROUP_ROWS, Math.min(MAX_ROW_GROUP_ROWS, Math.floor(ROW_GROUP_CELLS / columnCount)));
}

function parquetOptions(columnCount: number, footer: Layout['footer']): string {
  const entries = Object.entries(footer ?? {}).map(([key, value]) => `${quoteName(key)}: ${quoteText(value)}`);
  return `${footer ? `KV_METADATA {${entries.join(', ')}}, ` : ''}FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, WRITE_BLOOM_FILTER false,
    ROW_GROUP_SIZE ${rowGroupRows(columnCount)}, ROW_GROUP_SIZE_BYTES '${MAX_ROW_GROUP_SIZE}'`;
}

export async function writeFile(
  engine: Engine,
  query: string,
  columnCount: number,
  path: string,
  footer?: Layout['footer'],
): Promise<void> {
  await engine.run(WRITER_SETTINGS);
  await engine.run(`COPY (${query}) TO ${quoteText(path)} (${parquetOptions(columnCount, footer)})`);
}

/** Writes rows under `folder`, in files that each hold one partition. */
export async function writePartitions(
  engine: Engine,
  rows: RowsToWrite,
  layout: Layout,
  folder: string,
): Promise<WrittenFile[]> {
  if (layout.partitionBy.length === 0) {
    const path = join(folder, `${randomUUID()}.parquet`);
    await writeFile(engine, await rows.query(), layout.columns.length, path, layout.footer);
    return [{ path, values: [] }];
  }
  return (
    (rows.grouped && (await writeGrouped(engine, rows, layout, folder))) || writeSorted(engine, rows, layout, folder)
  );
}

function keyText(column: string): string {
  return `CAST(${quoteName(column)} AS VARCHAR)`;
}

/** Streams the rows into their files. Undefined if a partition value is too long to come back through a folder's name. */
async function writeGrouped(
  engine: Engine,
  rows: RowsToWrite,
  layout: Layout,
  folder: string,
): Promise<WrittenFile[] | undefined> {
  const output = join(folder, randomUUID());
  const keys = layout.partitionBy.map((_, level) => `__parquetry_key${level}`);
  // The prefix tells NULL from every text.
  const selected = [
    ...fileColumns(layout).map(({ name }) => quoteName(name)),
    ...layout.partitionBy
      .map(keyText)
      .map(
        (text, level) =>
          `if(strlen(${text}) > ${MAX_KEY_BYTES}, 'long', coalesce('v' || ${text}, 'none')) AS ${keys[level]}`,
      ),
  ];
  await engine.run(WRITER_SETTINGS);
  const [result] = await engine.rows<[bigint, string[]]>(`
    COPY (SELECT ${selected.join(', ')} FROM (${await rows.query()})) TO ${quoteText(output)}
    (${parquetOptions(layout.columns.length, layout.footer)}, PARTITION_BY (${keys.join(', ')}), APPEND, RETURN_FILES)`);
  const files = (result?.[1] ?? []).map((path) => {
    const folders = relative(output, path).split('/').slice(0, -1);
    return { path, marks: folders.map((name) => decodeURIComponent(name.slice(name.indexOf('=') + 1))) };
  });
  if (files.some(({ marks }) => marks.includes('long'))) return undefined;
  return files.map(({ path, marks }) => ({
    path,
    values: marks.map((mark) => (mark === 'none' ? null : mark.slice(1))),
  }));
}

/** Sorts the rows into a table, and writes each partition's stretch of it. */
async function writeSorted(engine: Engine, rows: RowsToWrite, layout: Layout, folder: string): Promise<WrittenFile[]> {
  const columns = fileColumns(layout);
  const keys = layout.partitionBy.map((_, level) => `key${level}`).join(', ');
  const selected = [
    ...columns.map(({ name }, index) => `${quoteName(name)} AS value${index}`),
    ...layout.partitionBy.map((name, level) => `${keyText(name)} AS key${level}`),
  ];
  await engine.run(`${WRITER_SETTINGS}; CREATE OR REPLACE TEMP TABLE __parquetry_sorted AS
    SELECT ${selected.join(', ')} FROM (${await rows.query()}) ORDER BY ${keys}`);
  const partitions = await engine.rows<[PartitionValues, bigint, bigint]>(
    `SELECT [${keys}], min(rowid), max(rowid) FROM __parquetry_sorted GROUP BY ${keys} LIMIT ${MAX_PARTITIONS + 1}`,
  );
  assertFewPartitions(partitions.length);
  const named = columns.map(({ name }, index) => `value${index} AS ${quoteName(name)}`).join(', ');
  const files: WrittenFile[] = [];
  for (const [values, first, last] of partitions) {
    const path = join(folder, `${randomUUID()}.parquet`);
    const stretch = `FROM __parquetry_sorted WHERE rowid BETWEEN ${first} AND ${last}`;
    await writeFile(engine, `SELECT ${named} FROM (${stretch})`, columns.length, path, layout.footer);
    files.push({ path, values });
  }
  await engine.run('DROP TABLE __parquetry_sorted');
  return files;
}
