import type { Rows, Series } from '../columns/series.js';
import type { Column } from '../columns/types/stored-types.js';
import { ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';
import { quoteName } from '../support/quoting.js';
import type { Engine } from './engine.js';
import { evaluate, rawColumn, type SqlWorkspace } from './evaluate.js';
import { ROW_NUMBER } from './fragments.js';
import { findRepeat, type SqlTable, tableNamed } from './tables.js';

export interface Lookup {
  table: string;
  /** `position` is that of our own column. */
  keys: { own: string; position: number; theirs: string; asText: boolean }[];
  /** The other table's columns that it adds. */
  columns: Column[];
}

/** Gives the columns that a lookup adds. Each different key is looked up once. */
export function lookUp(
  workspace: SqlWorkspace,
  { table: name, keys, columns: added }: Lookup,
  tables: readonly SqlTable[],
  columns: readonly Series[],
  rows: Rows,
): Promise<Series[]> {
  const table = tableNamed(tables, name);
  const side = (column: string, asText: boolean): string => (asText ? `CAST(${column} AS VARCHAR)` : column);
  const matches = keys.map(
    ({ theirs, asText }, index) =>
      `${side(`own.${rawColumn(index)}`, asText)} = ${side(`theirs.${quoteName(theirs)}`, asText)}`,
  );
  const query = (relation: string): string => `
    SELECT own.place, ${added.map((column) => `theirs.${quoteName(column.name)}`).join(', ')}
    FROM (SELECT *, ${ROW_NUMBER} AS place FROM ${relation}) own
    LEFT JOIN (${table.query}) theirs ON ${matches.join(' AND ')}`;
  const inputs = keys.map(({ position }) => at(columns, position));
  return evaluate(workspace, { inputs, query, types: added.map(({ type }) => type) }, rows);
}

/** A key that repeats would multiply the rows that match it. */
export async function assertLookupKeysUnique(
  engine: Engine,
  lookups: readonly Lookup[],
  tables: readonly SqlTable[],
): Promise<void> {
  for (const lookup of lookups) {
    const table = tableNamed(tables, lookup.table);
    const key = lookup.keys.map(({ theirs }) => theirs);
    const present = key.map((name) => `${quoteName(name)} IS NOT NULL`).join(' AND ');
    const repeat = await findRepeat(engine, `(FROM (${table.query}) WHERE ${present})`, key);
    if (repeat) {
      throw new ParquetryError(
        `lookups: in "${table.name}", ${repeat}. Match on more columns, or make the key unique in a "sql" job.`,
      );
    }
  }
}
