// SQL sees only the columns that it names, and each different combination of their values once.

import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ColumnsBuilder } from '../columns/builder.js';
import { type Groups, groupRows, singleRows } from '../columns/groups.js';
import { Pool } from '../columns/memory.js';
import { hashRows } from '../columns/row-hashes.js';
import { allRows, pickRows, type Rows, type Series } from '../columns/series.js';
import { typeName } from '../columns/tree.js';
import { FileWriter } from '../parquet/file.js';
import { schemaOf } from '../parquet/schema.js';
import { writeRows } from '../parquet/write.js';
import type { Engine } from '../table/engine.js';
import { readParquet } from '../table/sql.js';
import { assertReadsBack } from './read-back.js';
import { resultBatches } from './results.js';

/** Where rows that are held in memory get worked on. */
export interface Workbench {
  engine: Engine;
  scratch: string;
  /** It holds their columns, and all that is made of those. */
  pool: Pool;
  /** The length of each column. */
  rowCount: number;
  /** How many queries have run on them. */
  queries: number;
}

export interface Expression {
  inputs: readonly Series[];
  /** For the inputs; by default `c0`, `c1`, … */
  names?: readonly string[] | undefined;
  /** A query with one result for each row of the relation, in the same order. */
  query(relation: string, rows: number): string;
  /** Of the results. */
  types: readonly string[];
  /** Whether equal rows may give different results. */
  isVolatile?: boolean | undefined;
}

export function rawColumn(position: number): string {
  return `c${position}`;
}

/** New columns, whose values are of no use outside `rows`. There must be at least one row. */
export async function evaluate(bench: Workbench, expression: Expression, rows: Rows): Promise<Series[]> {
  const { groups, results } = await evaluateGroups(bench, expression, rows);
  return results.map((result) => pickRows(result, groups.ofRow, bench.pool));
}

/** The same, with one result for each group. */
export async function evaluateGroups(
  bench: Workbench,
  { inputs, names, query, types, isVolatile }: Expression,
  rows: Rows,
): Promise<{ groups: Groups; results: Series[] }> {
  const { engine, pool, rowCount } = bench;
  const groups = isVolatile ? singleRows(rows, rowCount, pool) : groupRows(inputs, rows, rowCount, pool);
  const count = groups.firsts.length;
  bench.queries++;
  const builder = new ColumnsBuilder(
    types,
    types.map(() => 'stored'),
    pool,
  );
  await withRelation(bench, { inputs, names }, groups.firsts, async (relation) => {
    for await (const batch of resultBatches(engine, { sql: query(relation, count), types, rows: count }))
      builder.add(batch);
  });
  return { groups, results: builder.finish() };
}

/** Lets `work` read some rows in SQL. They go as unpacked Parquet, since DuckDB has no quicker way in from Node. */
export async function withRelation<T>(
  { engine, scratch }: Pick<Workbench, 'engine' | 'scratch'>,
  { inputs, names }: Pick<Expression, 'inputs' | 'names'>,
  rows: Rows,
  work: (relation: string) => Promise<T>,
): Promise<T> {
  if (inputs.length === 0) return work(`range(${rows.length})`);
  const path = join(scratch, `${randomUUID()}.parquet`);
  const columns = inputs.map(({ node }, index) => ({ name: names?.[index] ?? rawColumn(index), type: typeName(node) }));
  const pool = new Pool();
  try {
    const [picked, all] = [inputs.map((input) => pickRows(input, rows, pool)), allRows(rows.length, pool)];
    const hash = hashRows(picked, rows.length, pool, 0)(all);
    const file = new FileWriter(path, schemaOf(columns));
    await writeRows(picked, [{ file, rows: all }], 'none');
    file.finish(undefined);
    await assertReadsBack(engine, { path, columns, rows: rows.length, hash, isOrdered: true });
    return await work(readParquet([path]));
  } finally {
    pool.release();
    rmSync(path, { force: true });
  }
}
