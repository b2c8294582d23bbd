// SQL gets only the columns that it names, and each different value once. No result may show that.

import { expect, test } from 'vitest';
import { query } from '../../dist/index.js';
import { VOLATILE } from '../../dist/sql/dependencies.js';
import { withDuckdb } from '../support/database.js';
import { csvJob, lines, project } from '../support/project.js';

const row = (n) => ({
  id: n,
  kind: n % 11 ? `k${n % 5}` : null,
  text: n % 4 ? String(n % 50) : 'none',
  tags: [n % 3, n % 2].slice(n % 3),
  at: { x: n % 7 },
});
const many = Array.from(
  { length: 14 },
  (_, index) =>
    `${['id', 'kind', 'text', 'tags', 'at']
      .filter((_, bit) => (index + 1) & (1 << bit))
      .map((name) => `"${name}"::TEXT`)
      .join(' || ')} AS e${index}`,
);

const SHAPES = {
  stars: { select: ['* EXCLUDE (text) REPLACE (upper(kind) AS kind)', '"at".*', "COLUMNS('^te') || '!' AS loud"] },
  aliases: { select: ['id', 'id % 3 AS third', 'third + len(tags) AS both', '#2 AS second', "'fixed' AS fixed"] },
  lambdas: {
    select: [
      'id',
      'list_transform(tags, lambda tag: tag + "at".x) AS moved',
      "map {'k': kind} AS keyed",
      '[kind, text]::TEXT[2] AS pair',
    ],
  },
  guarded: {
    filter: "text <> 'none' AND kind IN ('k0', 'k1', 'k2', 'a', 'b', 'c', 'd')",
    select: ['id', 'text::INT AS number'],
  },
  subqueries: {
    filter: 'id % 9 IN (FROM range(5))',
    select: ['*', '(SELECT max(range) FROM range(9) WHERE range < id % 7) AS below'],
  },
  lists: {
    select: [
      'id',
      "kind IN ('k0', 'k1', 'a', 'b', 'c', 'd', 'e') AS a",
      'id NOT IN (1, 2, 3, 4, 5, 6, 7) AS b',
      'text || 1 AS c',
      "text IN ['1', '2', '3', '5', '6', '7', '9'] AS d",
    ],
  },
  ors: {
    select: [
      "kind = 'a' OR kind = 'b' OR kind = 'c' OR kind = 'd' OR kind = 'e' OR kind = 'f' OR kind = 'k1' AS a",
      'id + 0 AS id',
      "text IN ['1', '2', '3', '5', '6', '7', '9'] AS d",
      "list_contains(['1', '2', '3', '5', '6', '7', '9'], text || 'x') AS e",
    ],
  },
  every_column: { filter: 'COLUMNS(*) IS NOT NULL' },
  many_expressions: { select: ['id', ...many] },
};

test('a filter and a select give what one query over the whole table does', async () => {
  const user = project({ 'in.jsonl': lines(9000, (n) => JSON.stringify(row(n))) });
  const source = { type: 'json', path: 'in.jsonl' };
  const jobs = Object.entries(SHAPES).map(([name, shape]) => [name, { source, ...shape }]);
  await user.publish({ jobs: { whole: { source }, ...Object.fromEntries(jobs) } });
  for (const [name, { filter = 'true', select = ['*'] }] of Object.entries(SHAPES)) {
    expect(await user.query(`FROM ${name}`), name).toEqual(
      await user.query(`SELECT ${select} FROM whole WHERE ${filter} ORDER BY id`),
    );
  }
});

test('a function that is not repeatable runs for each row, though the rows are equal', async () => {
  const user = project({ 'in.csv': `kind\n${lines(2000, () => 'same')}` });
  await user.publish(csvJob({ filter: 'random() < 0.5', select: ['kind || uuid() AS id'] }));
  const [{ n, ids }] = await user.query('SELECT count(*) AS n, count(DISTINCT id) AS ids FROM t');
  expect([n > 500 && n < 1500, ids]).toEqual([true, n]);

  const known =
    "SELECT DISTINCT function_name AS name FROM duckdb_functions() WHERE stability = 'VOLATILE' AND name <> 'error'";
  expect((await withDuckdb(':memory:', known)).map(({ name }) => name).sort()).toEqual(VOLATILE.toSorted());
});

test('a column of large or negative numbers may have one value that only DuckDB reads', async () => {
  const user = project({ 'in.csv': 'a,b\n-7,0.1\n900000000000000000,-2.5\n" 5","1e3"\n' });
  await user.publish(csvJob({ types: { a: 'bigint', b: 'double' } }));
  expect(await user.query('SELECT a::TEXT AS a, b FROM t')).toEqual([
    { a: '-7', b: 0.1 },
    { a: '900000000000000000', b: -2.5 },
    { a: '5', b: 1000 },
  ]);
});

test('plain values, odd ones and bad ones may share a column, and two spellings of a value share a partition', async () => {
  const amounts = ['1.5', '1.50', ' 1.5', '15e-1', '""', '', '2', 'x'];
  const user = project({
    'in.csv': `id,amount,wide\n${lines(80_000, (n) => `${n},${amounts[n % 8]},${n % 2 ? `${n}e20` : n}`)}`,
  });
  const types = { amount: 'decimal(4,2)', wide: 'decimal(38,2)' };
  const job = await user.publish(csvJob({ types, partition_by: ['amount'], max_rejects: 10_000 }));
  expect([job.rows, job.rejected]).toEqual([70_000, 10_000]);
  const isRight = 'bool_and(wide = if(id % 2 = 1, id::HUGEINT * 100000000000000000000, id))';
  expect(await user.query(`SELECT amount, count(*) AS n, ${isRight} AS is_right FROM t GROUP BY 1 ORDER BY 1`)).toEqual(
    [
      { amount: '1.50', n: 40_000, is_right: true },
      { amount: '2.00', n: 10_000, is_right: true },
      { amount: null, n: 20_000, is_right: true },
    ],
  );
  expect(await user.query('SELECT line, raw FROM _rejects ORDER BY line DESC LIMIT 1')).toEqual([
    { line: 80_001, raw: '79999,x,79999e20' },
  ]);
});

test('results stay with their rows where DuckDB gives them in another order', async () => {
  // It makes a join of the list, which holds back the last few rows of a row group.
  const ids = [5, 81_925, 100_000, 110_000, 120_000, 130_000, 140_000];
  const user = project({ 'in.csv': `id,p\n${lines(163_860, (n) => `${n},1`)}` });
  const source = { type: 'csv', path: 'in.csv' };
  const jobs = {
    kept: { source, partition_by: ['p'], filter: `id IN (${ids})` },
    marked: {
      source,
      partition_by: ['p'],
      select: ['*', `if(id IN (${ids}), -1, id) AS same`, '(SELECT id) AS again'],
    },
  };
  user.write({ 'jobs.yaml': { jobs } });
  expect((await user.cli(['run', 'jobs.yaml', '--workers', '1'])).code).toBe(0);
  expect(await user.query('SELECT list(id ORDER BY id) AS ids FROM kept')).toEqual([{ ids }]);
  expect(await user.query('SELECT list(id ORDER BY id) AS ids FROM marked WHERE same <> id OR again <> id')).toEqual([
    { ids },
  ]);
});

test('a sample that ends inside a batch keeps the values that only DuckDB reads', async () => {
  const user = project({
    'in.csv': `id,flag,pad\n${lines(6000, (n) => `${n},${n % 2 ? 'False' : 'True'},${'x'.repeat(80)}`)}`,
  });
  await user.publish(csvJob(), ['--sample', '4000']);
  const sql = 'SELECT count(*) FILTER (flag = (id % 2 = 0)) AS n FROM t';
  expect(await query(sql, { target: user.path('target/sample') })).toEqual([{ n: 4000 }]);
});

test('SQL that was written for DuckDB 1 gives what it did', async () => {
  const user = project({ 'in.csv': 'id,zero\n7,0\n' });
  await user.publish(
    csvJob({ select: ['list_transform([id], x -> x + 1) AS l', 'id % zero AS r', 'NULL AS n', '[] AS e'] }),
  );
  expect(await user.query('FROM t')).toEqual([{ l: [8], r: null, n: null, e: [] }]);
  expect(user.types('t')).toEqual({ l: 'BIGINT[]', r: 'BIGINT', n: 'INTEGER', e: 'INTEGER[]' });
});

test('a filter that could not tell rows apart is refused', async () => {
  const user = project({ 'in.csv': 'a,b,file_row_number\n2,2,9\n' });
  expect(await user.failure(csvJob({ filter: "COLUMNS(['a', 'b']) > 1" }))).toContain(
    'beside a column named "file_row_number"',
  );
  expect((await user.publish(csvJob({ filter: 'file_row_number = 9', partition_by: ['file_row_number'] }))).rows).toBe(
    1,
  );
});
