import { assertDistinctNames, type Column, findColumn, isNested } from '../columns/types/stored-types.js';
import { quoteName, readParquet } from '../sql/fragments.js';
import type { Staging } from '../storage/staging/staging.js';
import { ParquetryError } from '../support/errors.js';
import { storedPartitionSql } from './partition-folders.js';

/** A table's shape. `columns` includes the partition columns, which are not inside the files. */
export interface Layout {
  columns: Column[];
  partitionBy: string[];
  /** Entries for the footer of each file. */
  footer?: Record<string, string> | undefined;
}

/** A table's files, by path or by staging key. Each ends in its partition's folders and a file name. */
export interface TableFiles extends Layout {
  name: string;
  files: string[];
  /** For a published table: it changes when the rows do. */
  version?: string;
}

const PATH_COLUMN = '__parquetry_path';

export function makeLayout(columns: Column[], partitionBy: readonly string[]): Layout {
  const keys = partitionBy.map((name) => findColumn(columns, name, 'partition_by'));
  assertDistinctNames(keys, 'Name each column once in partition_by.');
  const unfit = keys.find(({ type }) => type === 'BLOB' || isNested(type));
  if (unfit) {
    throw new ParquetryError(
      `partition_by: "${unfit.name}" is ${unfit.type}, which cannot name a folder. Choose another.`,
    );
  }
  if (keys.length === columns.length) {
    throw new ParquetryError('partition_by names every column, so the files would have none. Leave one out.');
  }
  return { columns, partitionBy: keys.map(({ name }) => name) };
}

export function fileColumns({ columns, partitionBy }: Layout): Column[] {
  return columns.filter(({ name }) => !partitionBy.includes(name));
}

export function partitionColumns({ columns, partitionBy }: Layout): Column[] {
  return partitionBy.map((name) => findColumn(columns, name, 'partition_by'));
}

/** A query with these columns and no rows. */
export function emptyQuery(columns: readonly Column[]): string {
  return `SELECT ${columns.map(({ name, type }) => `NULL::${type} AS ${quoteName(name)}`).join(', ')} WHERE false`;
}

/**
 * A query for all rows of local files. DuckDB's own Hive reader takes the text `NULL` for NULL,
 * so partition values are cut from the path here; a filter on them still skips whole files.
 */
export function tableQuery({ columns, partitionBy }: Layout, paths: readonly string[]): string {
  if (paths.length === 0) return emptyQuery(columns);
  const selected = columns.map(({ name, type }) => {
    const level = partitionBy.indexOf(name);
    if (level < 0) return quoteName(name);
    const folder = `split_part(${PATH_COLUMN}, '/', ${level - partitionBy.length - 1})`;
    const value = storedPartitionSql(`url_decode(split_part(${folder}, '=', 2))`);
    return `CAST(${value} AS ${type}) AS ${quoteName(name)}`;
  });
  return `SELECT ${selected.join(', ')} FROM ${readParquet(paths, `filename = '${PATH_COLUMN}'`)}`;
}

/** A staged table, with local paths for its keys. */
export async function fetchTable(staging: Staging, table: TableFiles): Promise<TableFiles> {
  return { ...table, files: await Promise.all(table.files.map((key) => staging.fetch(key))) };
}

export function createViewSql(table: TableFiles): string {
  return `CREATE OR REPLACE TEMP VIEW ${quoteName(table.name)} AS ${tableQuery(table, table.files)}`;
}

export function tableNamed(tables: readonly TableFiles[], name: string): TableFiles {
  const table = tables.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
  if (!table) throw new Error(`the table "${name}" was not staged`);
  return table;
}
