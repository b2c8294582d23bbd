// For the sources whose rows DuckDB reads, with their types.

import { type Batch, onlyRejects, type Reject } from '../columns/batch.js';
import { convertValue, parseText, type Reading } from '../columns/types/reading.js';
import { storedType, TEXT } from '../columns/types/stored-types.js';
import type { Engine, ResultColumn } from '../sql/engine.js';
import { rawColumn } from '../sql/evaluate.js';
import { enclose } from '../sql/fragments.js';
import { widerNeeds } from '../sql/guess-columns.js';
import { streamBatches } from '../sql/results.js';
import { excerpt } from '../support/format.js';
import { at } from '../support/lists.js';
import type { Decoder, SourceColumn, WideningNeeded } from './column.js';
import type { ReadContext } from './context.js';
import { misfitReject } from './rejects.js';

export interface Relation {
  /** SQL for a FROM clause, with the columns `c0`, `c1`, … It gives the same rows each time. */
  from: string;
  rows: number;
  file?: string;
}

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

/** Runs a query once, on `engine`, into a table that spills to disk, and hands that over. */
export async function* queryBatches(
  engine: Engine,
  query: string,
  context: ReadContext,
): AsyncGenerator<Batch | WideningNeeded> {
  const table = 'memory.main.__parquetry_result';
  const names = context.columns.map((_, position) => rawColumn(position));
  const limit = context.limits.records ? `LIMIT ${context.limits.records}` : '';
  await engine.run(`CREATE TABLE ${table} AS SELECT * FROM ${enclose(query)} result(${names.join(', ')}) ${limit}`);
  try {
    const rows = await engine.count(`SELECT count(*) FROM ${table}`);
    yield* relationBatches({ from: table, rows }, decodeNative, context);
  } finally {
    await engine.run(`DROP TABLE ${table}`).catch(() => undefined);
  }
}

/** A first pass over the columns that may have misfits finds those, so that the rows can then be streamed. */
export async function* relationBatches(
  relation: Relation,
  decode: Decoder,
  context: ReadContext,
): AsyncGenerator<Batch | WideningNeeded> {
  const { engine, columns } = context;
  const readings = columns.map((column, position) => decode(column, rawColumn(position), column.declared));
  const decoded = `(SELECT *, ${readings.map(({ value }, position) => `${value} AS v${position}`)} FROM ${relation.from})`;
  const misfits = readings.flatMap(({ misfit }, position) =>
    misfit ? { position, test: misfit(`v${position}`) } : [],
  );
  const firsts = misfits.map(({ position, test }) => `first(CAST(${rawColumn(position)} AS VARCHAR)) FILTER (${test})`);
  const [examples = []] =
    misfits.length > 0 ? await engine.rows<(string | null)[]>(`SELECT ${firsts} FROM ${decoded}`) : [];
  const found = misfits.flatMap((misfit, index) =>
    examples[index] == null ? [] : { ...misfit, text: examples[index] },
  );

  const tooNarrow: WideningNeeded['columns'] = [];
  for (const { position, text } of found.filter((misfit) => !at(columns, misfit.position).declared)) {
    const { guess } = at(columns, position);
    const texts = guess
      ? await engine.rows<[string]>(`SELECT DISTINCT coalesce(${rawColumn(position)}, '') FROM ${relation.from}`)
      : [];
    const needs = await widerNeeds(engine, texts.flat(), guess);
    tooNarrow.push({ position, example: excerpt(text), needs });
  }
  if (tooNarrow.length > 0) return yield { outcome: 'misfitted', columns: tooNarrow };

  const firstMisfit = `CASE ${found.map(({ position, test }) => `WHEN ${test} THEN ${position}`).join(' ')} END`;
  const rejects = found.length > 0 ? await findRejects(decoded, firstMisfit, relation, context) : [];
  if (rejects.length > 0) yield onlyRejects(rejects);
  const condition = found.length > 0 ? `WHERE ${firstMisfit} IS NULL` : '';
  yield* streamBatches(engine, {
    sql: `SELECT ${columns.map((_, position) => `v${position}`)} FROM ${decoded} ${condition}`,
    types: columns.map(({ type, declared }) => declared ?? type),
    rows: relation.rows - rejects.length,
  });
}

async function findRejects(
  decoded: string,
  firstMisfit: string,
  { file }: Relation,
  { engine, columns, limits }: ReadContext,
): Promise<Reject[]> {
  const texts = columns.map((_, position) => `CAST(${rawColumn(position)} AS VARCHAR)`);
  const rows = await engine.rows<[number, (string | null)[]]>(
    `SELECT ${firstMisfit} AS misfit, [${texts}] FROM ${decoded} WHERE misfit IS NOT NULL LIMIT ${limits.rejects}`,
  );
  return rows.map(([position, values]) => misfitReject(columns, position, values, { file }));
}
