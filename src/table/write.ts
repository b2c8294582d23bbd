import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { at } from '../support/lists.js';
import { type Engine, OutOfMemoryError } from './engine.js';
import type { PartitionValues } from './hive.js';
import { fileColumns, type Layout } from './layout.js';
import { quoteName, quoteText } from './sql.js';

/** A row group is held in memory until it is written, so wide tables get shorter ones. */
const ROW_GROUP_CELLS = 4_000_000;
const MAX_ROW_GROUP_ROWS = 122_880;
const MIN_ROW_GROUP_ROWS = 2048;
const MAX_ROW_GROUP_SIZE = '96MB';

/**
 * DuckDB limits a row group's bytes only if it may reorder rows, which on one thread it does not.
 * With rows in partition order, one open file at a time keeps memory flat however many partitions there are.
 * A join keeps that order as long as its sides are not swapped.
 */
const WRITER_SETTINGS = `SET threads = 1; SET preserve_insertion_order = false;
  SET partitioned_write_max_open_files = 1; SET partitioned_write_flush_threshold = 1;
  SET disabled_optimizers = 'join_order,build_side_probe_side'`;

/** DuckDB names a folder after each key, at up to three bytes for one; longer values go by their hash. */
const MAX_KEY_BYTES = 60;
const MAX_PASSES = 1024;

export interface WrittenFile {
  path: string;
  values: PartitionValues;
}

export interface RowsToWrite {
  /** Gives the query afresh for each time that it is run. Its columns are the layout's. */
  query(): Promise<string>;
  /** Whether the rows of a partition already follow one another. */
  grouped: boolean;
}

export function rowGroupRows(columnCount: number): number {
  return Math.max(MIN_ROW_GROUP_ROWS, Math.min(MAX_ROW_GROUP_ROWS, Math.floor(ROW_GROUP_CELLS / columnCount)));
}

function parquetOptions(columnCount: number): string {
  return `FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, WRITE_BLOOM_FILTER false,
    ROW_GROUP_SIZE ${rowGroupRows(columnCount)}, ROW_GROUP_SIZE_BYTES '${MAX_ROW_GROUP_SIZE}'`;
}

export async function writeFile(engine: Engine, query: string, columnCount: number, path: string): Promise<void> {
  await engine.run(WRITER_SETTINGS);
  await engine.run(`COPY (${query}) TO ${quoteText(path)} (${parquetOptions(columnCount)})`);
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
    await writeFile(engine, await rows.query(), layout.columns.length, path);
    return [{ path, values: [] }];
  }
  await engine.run(WRITER_SETTINGS);
  for (let passes = 1; ; passes *= 4) {
    const output = join(folder, randomUUID());
    try {
      const paths: string[][] = [];
      for (let pass = 0; pass < passes; pass++) paths.push(await copyShare(engine, rows, layout, output, pass, passes));
      return await withValues(engine, rows, layout, output, paths.flat());
    } catch (error) {
      // DuckDB reserves a vector per column for each partition among 2,048 rows. Where many tiny
      // partitions of a wide table make that too much, each pass writes a share of them.
      if (!(error instanceof OutOfMemoryError) || passes >= MAX_PASSES) throw error;
      await rm(output, { recursive: true, force: true });
    }
  }
}

/** A partition value as a key that DuckDB's folder names give back unchanged. */
function folderKey(column: string): string {
  const text = `CAST(${quoteName(column)} AS VARCHAR)`;
  return `CASE WHEN strlen(${text}) > ${MAX_KEY_BYTES} THEN 'h' || md5(${text}) ELSE coalesce('v' || ${text}, 'n') END`;
}

async function copyShare(
  engine: Engine,
  rows: RowsToWrite,
  layout: Layout,
  output: string,
  pass: number,
  passes: number,
): Promise<string[]> {
  const keys = layout.partitionBy.map((_, level) => `__parquetry_key${level}`).join(', ');
  const selected = [
    ...fileColumns(layout).map(({ name }) => quoteName(name)),
    ...layout.partitionBy.map((name, level) => `${folderKey(name)} AS __parquetry_key${level}`),
  ];
  // OFFSET keeps the share's condition from being tested before the query's own.
  const query = `SELECT ${selected.join(', ')} FROM (${await rows.query()})`;
  const share = passes > 1 ? `FROM (${query} OFFSET 0) WHERE hash(hash(${keys})) % ${passes} = ${pass}` : query;
  const [result] = await engine.rows<[bigint, string[]]>(`
    COPY (${share} ${rows.grouped ? '' : `ORDER BY ${keys}`}) TO ${quoteText(output)}
    (${parquetOptions(layout.columns.length)}, PARTITION_BY (${keys}), APPEND, RETURN_FILES)`);
  return result?.[1] ?? [];
}

async function withValues(
  engine: Engine,
  rows: RowsToWrite,
  layout: Layout,
  output: string,
  paths: string[],
): Promise<WrittenFile[]> {
  const keysOf = (path: string): string[] =>
    relative(output, path)
      .split('/')
      .slice(0, -1)
      .map((folder) => decodeURIComponent(folder.slice(folder.indexOf('=') + 1)));
  const longValues = new Map<string, string>();
  for (const [level, name] of layout.partitionBy.entries()) {
    if (!paths.some((path) => at(keysOf(path), level).startsWith('h'))) continue;
    const pairs = await engine.rows<[string, string]>(
      `SELECT DISTINCT ${folderKey(name)}, CAST(${quoteName(name)} AS VARCHAR) FROM (${await rows.query()})`,
    );
    for (const [key, value] of pairs) longValues.set(key, value);
  }
  const decode = (key: string): string | null => {
    const value = key === 'n' ? null : key.startsWith('v') ? key.slice(1) : longValues.get(key);
    if (value === undefined) throw new Error('a partition column gave other values when it was read again');
    return value;
  };
  return paths.map((path) => ({ path, values: keysOf(path).map(decode) }));
}
