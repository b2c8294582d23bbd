// The rows that a merge compares, as SQL. Each relation has the key as `k0`, `k1`, …, and the cursor as `version`.
import { type Column, TEXT } from '../../../columns/types/stored-types.js';
import { fetchIntact } from '../../../storage/staging/staging.js';
import { mapConcurrently } from '../../../support/lists.js';
import { quoteName } from '../../../support/quoting.js';
import { tableQuery } from '../../../table/formats.js';
import type { Layout } from '../../../table/layout.js';
import { storedPartitionSql } from '../../../table/partition-folders.js';
import { type NumberedFile, placedRows, ROW_PLACE } from '../../../table/places.js';
import type { Extraction } from '../../building/extract.js';
import type { JobContext } from '../../context.js';
import type { MergeColumns } from './columns.js';

export const PARALLEL_FILES = 4;

export function keyNames({ key }: MergeColumns): string[] {
  return key.map((_, index) => `k${index}`);
}

/** A SELECT list. `asRead` gives a column as it was read, which for a partition column may not be as it is stored. */
export function keyList(
  { key, cursor }: MergeColumns,
  { partitionBy }: Layout,
  asRead: (column: Column, index: number) => string,
): string {
  const stored = key.map((column, index) => {
    const isFolder = column.type === TEXT && partitionBy.includes(column.name);
    return `${isFolder ? storedPartitionSql(asRead(column, index)) : asRead(column, index)} AS k${index}`;
  });
  return `${stored.join(', ')}, ${cursor ? asRead(cursor, key.length) : 'NULL::INTEGER'} AS version`;
}

/** The table's rows, each with its `place`. */
export function loadedKeys(columns: MergeColumns, layout: Layout, files: readonly NumberedFile[]): string {
  const list = keyList(columns, layout, ({ name }) => quoteName(name));
  return `(SELECT ${list}, ${ROW_PLACE} AS place FROM ${placedRows(layout, files)})`;
}

/** Every row that the database has. Its columns may have needed wider types than those that the table has. */
export async function sourceKeys(
  { staging }: JobContext,
  columns: MergeColumns,
  layout: Layout,
  { spec: { spec }, pieces }: NonNullable<Extraction['allKeys']>,
): Promise<string> {
  const paths = await mapConcurrently(pieces, PARALLEL_FILES, (piece) => fetchIntact(staging, piece));
  const list = keyList(columns, layout, ({ name, type }) => `TRY_CAST(${quoteName(name)} AS ${type})`);
  return `(SELECT ${list} FROM (${tableQuery(spec.layout, paths)}))`;
}
