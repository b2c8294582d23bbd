import type { Engine, ResultColumn } from '../table/engine.js';
import { convertValue, parseText, type Reading } from '../table/reading.js';
import { enclose } from '../table/sql.js';
import { storedType, TEXT } from '../table/types.js';
import { type Batch, type ReadContext, rawColumn, type SourceColumn } from './source.js';

// What the sources share whose values DuckDB reads with their types.

export function nativeColumn({ name, type }: ResultColumn): SourceColumn {
  return { name, type: storedType(type), from: type.toString() };
}

export function decodeNative(column: SourceColumn, raw: string, declared: string | undefined): Reading {
  if (!declared || declared === column.type) return convertValue(raw, column.from, column.type);
  if (column.from === 'BLOB' && declared === TEXT) {
    return { value: `try(decode(${raw}))`, misfit: (value) => `(${raw} IS NOT NULL AND ${value} IS NULL)` };
  }
  return parseText(`CAST(${raw} AS VARCHAR)`, declared);
}

/** Runs a query once, on `engine`, into a table that spills to disk, and hands that over in batches. */
export async function* queryBatches(engine: Engine, query: string, context: ReadContext): AsyncGenerator<Batch> {
  const table = 'memory.main.__parquetry_result';
  const names = context.columns.map((_, position) => rawColumn(position));
  const limit = context.limits.records ? `LIMIT ${context.limits.records}` : '';
  await engine.run(`CREATE TABLE ${table} AS SELECT * FROM ${enclose(query)} result(${names.join(', ')}) ${limit}`);
  const end = await engine.count(`SELECT max(rowid) + 1 FROM ${table}`);
  for (let start = 0; start < end; start += context.limits.rows) {
    const relation = `(FROM ${table} WHERE rowid >= ${start} AND rowid < ${start + context.limits.rows})`;
    yield { relation, rows: await engine.count(`SELECT count(*) FROM ${relation}`) };
  }
}
