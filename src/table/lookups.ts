import { ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';
import { findRepeat } from './checks.js';
import type { Engine } from './engine.js';
import { type TableFiles, tableNamed, tableQuery } from './layout.js';
import { quoteName } from './sql.js';

const LARGE_LOOKUP_ROWS = 100_000;

/** Every row group repeats all of an ENUM's values. */
const MAX_ENUM_BYTES = 200_000;

export interface Lookup {
  table: string;
  keys: { own: string; theirs: string; asText: boolean }[];
  /** `isCarried`: text that goes into the files and is not looked at on the way. */
  columns: { name: string; theirs: string; isCarried: boolean }[];
}

function lookupTableName(index: number): string {
  return `__parquetry_lookup${index}`;
}

/**
 * Readies an engine for `joinedQuery`. Of a large table, only the rows that a batch needs are held, so the result must be
 * called with each batch's query.
 */
export async function loadLookups(
  engine: Engine,
  lookups: readonly Lookup[],
  tables: readonly TableFiles[],
): Promise<(input: string) => Promise<void>> {
  const large: { index: number; load(condition: string): Promise<void> }[] = [];
  for (const [index, lookup] of lookups.entries()) {
    const table = tableNamed(tables, lookup.table);
    const names = new Set([...lookup.keys, ...lookup.columns].map(({ theirs }) => quoteName(theirs)));
    const from = `FROM (${tableQuery(table, table.files)}) theirs`;
    const load = (condition: string): Promise<void> =>
      engine.run(
        `CREATE OR REPLACE TEMP TABLE ${lookupTableName(index)} AS SELECT ${[...names].join(', ')} ${from} ${condition}`,
      );
    if ((await engine.count(`SELECT count(*) ${from}`)) > LARGE_LOOKUP_ROWS) large.push({ index, load });
    else await load('').then(() => numberTexts(engine, index, lookup));
  }
  return async (input) => {
    for (const { index, load } of large) {
      const lookup = at(lookups, index);
      const keys = lookup.keys.map(({ own }) => quoteName(own)).join(', ');
      const wanted = `SELECT DISTINCT ${keys} FROM (${joinedQuery(input, lookups.slice(0, index))})`;
      await load(`SEMI JOIN (${wanted}) own ON ${matchCondition(lookup)}`);
    }
  };
}

/** A key that repeats would multiply the rows that match it. */
export async function assertLookupKeysUnique(
  engine: Engine,
  lookups: readonly Lookup[],
  tables: readonly TableFiles[],
): Promise<void> {
  for (const lookup of lookups) {
    const table = tableNamed(tables, lookup.table);
    const key = lookup.keys.map(({ theirs }) => theirs);
    const present = key.map((name) => `${quoteName(name)} IS NOT NULL`).join(' AND ');
    const repeat = await findRepeat(engine, `(FROM (${tableQuery(table, table.files)}) WHERE ${present})`, key);
    if (repeat) {
      throw new ParquetryError(
        `lookups: in "${table.name}", ${repeat}. Match on more columns, or make the key unique in a "sql" job.`,
      );
    }
  }
}

function matchCondition({ keys }: Lookup): string {
  const side = (alias: string, name: string, asText: boolean): string =>
    asText ? `CAST(${alias}.${quoteName(name)} AS VARCHAR)` : `${alias}.${quoteName(name)}`;
  return keys
    .map(({ own, theirs, asText }) => `${side('own', own, asText)} = ${side('theirs', theirs, asText)}`)
    .join(' AND ');
}

export function joinedQuery(input: string, lookups: readonly Lookup[]): string {
  return lookups.reduce((query, lookup, index) => {
    const added = lookup.columns.map(({ name, theirs }) => `theirs.${quoteName(theirs)} AS ${quoteName(name)}`);
    return `SELECT own.*, ${added.join(', ')}
      FROM (${query}) own LEFT JOIN ${lookupTableName(index)} theirs ON ${matchCondition(lookup)}`;
  }, input);
}

/** DuckDB writes an ENUM as the same Parquet text, without hashing each value twice. */
async function numberTexts(engine: Engine, index: number, { keys, columns }: Lookup): Promise<void> {
  const table = lookupTableName(index);
  const uses = [...keys, ...columns].map(({ theirs }) => theirs);
  for (const [position, { theirs, isCarried }] of columns.entries()) {
    if (!isCarried || uses.indexOf(theirs) !== uses.lastIndexOf(theirs)) continue;
    const [name, type] = [quoteName(theirs), `${table}_${position}`];
    const values = `SELECT DISTINCT ${name} FROM ${table} WHERE ${name} IS NOT NULL ORDER BY 1`;
    const bytes = await engine.count(`SELECT sum(strlen(${name})) FROM (${values})`);
    if (bytes === 0 || bytes > MAX_ENUM_BYTES) continue;
    await engine.run(`CREATE TYPE ${type} AS ENUM (${values}); ALTER TABLE ${table} ALTER ${name} TYPE ${type}`);
  }
}
