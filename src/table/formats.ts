import type { Column } from '../columns/types/stored-types.js';
import { emptyQuery } from '../sql/fragments.js';
import type { SqlTable } from '../sql/tables.js';
import { fetchIntact, type Staging } from '../storage/staging/staging.js';
import { mapConcurrently } from '../support/lists.js';
import type { TableFormat } from './format.js';
import { hive } from './hive/index.js';
import type { Layout, TableFiles } from './layout.js';

const FORMATS = { hive };
const PARALLEL_FILES = 8;

export function formatOf({ formatName = 'hive' }: Layout): TableFormat {
  return FORMATS[formatName];
}

export function fileColumns(layout: Layout): Column[] {
  return formatOf(layout).fileColumns(layout);
}

export function tableQuery(layout: Layout, paths: readonly string[]): string {
  return paths.length === 0 ? emptyQuery(layout.columns) : formatOf(layout).query(layout, paths);
}

/** A table whose files are local paths. */
export type LocalTable = TableFiles & SqlTable;

export function withQuery(table: TableFiles): LocalTable {
  return { ...table, query: tableQuery(table, table.files) };
}

/** Turns a staged table's keys into local paths. */
export async function fetchTable(staging: Staging, table: TableFiles): Promise<LocalTable> {
  const files = await mapConcurrently(table.files, PARALLEL_FILES, (key, index) => {
    const checksum = table.checksums?.[index];
    return checksum ? fetchIntact(staging, { key, ...checksum }) : staging.fetch(key);
  });
  return withQuery({ ...table, files });
}
