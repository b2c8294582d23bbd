// SQL sees only the columns that it names, and each different combination of their values, or of their periods, once.

import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ColumnsBuilder } from '../columns/builder.js';
import { byPeriod, type Groups, groupRows, singleRows } from '../columns/groups.js';
import { memory, Pool } from '../columns/memory.js';
import { hashRows } from '../columns/row-hashes.js';
import { allRows, pickRows, type Rows, type Series } from '../columns/series.js';
import { typeName } from '../columns/tree.js';
import { FileWriter } from '../parquet/file.js';
import { schemaOf } from '../parquet/schema.js';
import { writeRows } from '../parquet/write.js';
import { ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';
import type { Engine } from './engine.js';
import { ROW_NUMBER, readParquet } from './fragments.js';
import { assertReadsBack } from './read-back.js';
import { ROW_BY_ROW, resultBatches } from './results.js';

/** Where rows that are held in memory get worked on. */
export interface SqlWorkspace {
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
  /** For the inputs. See `Dependency`. */
  periods?: readonly number[] | undefined;
  /** A query that gives, for each row of the relation, its ROW_NUMBER and then the results. */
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
export async function evaluate(workspace: SqlWorkspace, expression: Expression, rows: Rows): Promise<Series[]> {
  const { groups, results } = await evaluateGroups(workspace, expression, rows);
  return results.map((result) => pickRows(result, groups.ofRow, workspace.pool));
}

/** The same, with one result for each group. */
export async function evaluateGroups(
  workspace: SqlWorkspace,
  { inputs, names, periods, query, types, isVolatile }: Expression,
  rows: Rows,
): Promise<{ groups: Groups; results: Series[] }> {
  const { pool, rowCount } = workspace;
  const keys = inputs.flatMap(({ leaves }, index) => {
    const seconds = periods?.[index];
    return seconds ? leaves.map((leaf) => byPeriod(leaf, seconds, pool)) : leaves;
  });
  const groups = isVolatile ? singleRows(rows, rowCount, pool) : groupRows(keys, rows, rowCount, pool);
  const count = groups.firsts.length;
  workspace.queries++;
  const results = await withRelation(workspace, { inputs, names }, groups.firsts, async (relation) => {
    const sql = query(relation, count);
    // Most queries keep the order by themselves, and sorting would take longer than they do.
    const found =
      (await gatherInOrder(workspace, sql, types, count)) ??
      (await gatherInOrder(workspace, `${sql} ORDER BY 1`, types, count));
    if (!found) throw new ParquetryError(`the rows do not add up: SQL gave several results for one. ${ROW_BY_ROW}`);
    return found;
  });
  return { groups, results };
}

/** Undefined unless the rows come in the order of their numbers. A join, which DuckDB may make of any IN list, can change it. */
async function gatherInOrder(
  { engine, pool }: SqlWorkspace,
  sql: string,
  types: readonly string[],
  rows: number,
): Promise<Series[] | undefined> {
  const { words } = memory();
  const builder = new ColumnsBuilder(
    types,
    types.map(() => 'stored'),
    pool,
  );
  for await (const batch of resultBatches(engine, { sql, types: ['INTEGER', ...types], rows })) {
    const [numbers, first] = [at(batch.leaves, 0).address / 4, builder.rows];
    for (let row = 0; row < batch.rows; row++) {
      if (words[(words[numbers + 2 * row] as number) / 4] !== first + row) return undefined;
    }
    builder.add({ ...batch, leaves: batch.leaves.slice(1) });
  }
  return builder.finish();
}

/** Lets `work` read some rows in SQL. They go as unpacked Parquet, since DuckDB has no quicker way in from Node. */
export async function withRelation<T>(
  { engine, scratch }: Pick<SqlWorkspace, 'engine' | 'scratch'>,
  { inputs, names }: Pick<Expression, 'inputs' | 'names'>,
  rows: Rows,
  work: (relation: string) => Promise<T>,
): Promise<T> {
  if (inputs.length === 0) return work(`range(${rows.length}) numbers(${ROW_NUMBER})`);
  const path = join(scratch, `${randomUUID()}.parquet`);
  const columns = inputs.map(({ node }, index) => ({ name: names?.[index] ?? rawColumn(index), type: typeName(node) }));
  const pool = new Pool();
  try {
    const [picked, all] = [inputs.map((input) => pickRows(input, rows, pool)), allRows(rows.length, pool)];
    const hash = hashRows(picked, rows.length, pool, 0)(all);
    const file = new FileWriter(path, schemaOf(columns));
    await writeRows({ columns: picked, rowCount: rows.length }, [{ file, rows: all }], 'none');
    file.finish(undefined);
    await assertReadsBack(engine, { path, columns, rows: rows.length, hash, isOrdered: true });
    return await work(readParquet([path]));
  } finally {
    pool.release();
    rmSync(path, { force: true });
  }
}
