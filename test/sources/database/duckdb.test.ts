import { expect, test } from 'vitest';
import { duckdbProject } from '../../support/database.js';
import { databaseSuite } from '../../support/database-suite.js';

databaseSuite({ open: duckdbProject, numbers: (count) => `generate_series(1, ${count}) AS numbers(n)` });

test('stores the types that Parquet or Athena lack as wider ones, or as text', async () => {
  const user = await duckdbProject(`CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t AS SELECT
    18446744073709551615::UBIGINT AS unsigned, 255::UTINYINT AS tiny, (10::HUGEINT * 9223372036854775807) AS huge,
    170141183460469231731687303715884105727::HUGEINT AS vast, '2024-01-01 00:00:00.123456'::TIMESTAMP_NS AS micros,
    '2024-01-01 00:00:00.123456789'::TIMESTAMP_NS AS nanos, 'infinity'::DATE AS never, TIME '10:11:12' AS clock,
    'ok'::mood AS mood, {'id': 7::UINTEGER, 'at': [TIME '01:02:03']} AS nested, MAP {'a': 1} AS pairs, 1 AS rowid`);
  const { warnings } = await user.publish(user.jobs());
  expect(user.types('t')).toEqual({
    unsigned: 'DECIMAL(20,0)',
    tiny: 'SMALLINT',
    huge: 'DECIMAL(38,0)',
    vast: 'VARCHAR',
    micros: 'TIMESTAMP',
    nanos: 'VARCHAR',
    never: 'VARCHAR',
    clock: 'VARCHAR',
    mood: 'VARCHAR',
    nested: 'STRUCT("id" BIGINT, "at" VARCHAR[])',
    pairs: 'MAP(VARCHAR, INTEGER)',
    rowid: 'INTEGER',
  });
  expect(await user.query('FROM t')).toEqual([
    {
      unsigned: '18446744073709551615',
      tiny: 255,
      huge: '92233720368547758070',
      vast: '170141183460469231731687303715884105727',
      micros: '2024-01-01 00:00:00.123456',
      nanos: '2024-01-01 00:00:00.123456789',
      never: 'infinity',
      clock: '10:11:12',
      mood: 'ok',
      nested: { id: 7, at: ['01:02:03'] },
      pairs: [{ key: 'a', value: 1 }],
      rowid: 1,
    },
  ]);
  expect(warnings.map((warning) => /^"(\w+)" is stored as text/.exec(warning)[1])).toEqual(['vast', 'nanos', 'never']);
});

test('does not make up a database for a missing file', async () => {
  const user = await duckdbProject('SELECT 1');
  expect(await user.failure(user.jobs({}, {}, { url: 'jdbc:duckdb:typo.duckdb' }))).toMatch(
    /typo\.duckdb.*does not exist/,
  );
  expect(user.list('.')).not.toContain('typo.duckdb');
});

test('an infinite date inside a list makes it text, and the word in a string does not', async () => {
  const user = await duckdbProject(
    "CREATE TABLE t AS SELECT ['infinity'::DATE] AS a, {'s': 'infinity', 'd': DATE '2020-01-01'} AS b",
  );
  await user.publish(user.jobs());
  expect(await user.query('FROM t')).toEqual([{ a: '[infinity]', b: { s: 'infinity', d: '2020-01-01' } }]);
});

test('an append refuses what could make it miss rows, until --full-refresh', async () => {
  const user = await duckdbProject('CREATE TABLE t AS SELECT n AS id, n::VARCHAR AS name FROM range(10) r(n)');
  const append = (source, job) => user.jobs({ cursor: 'id', ...source }, { mode: 'append', ...job });
  await user.publish(user.jobs());
  expect(await user.failure(append({ where: 'id > 4' }))).toContain('it was not loaded with "mode: append"');
  expect((await user.publish(undefined, ['--full-refresh'])).rows).toBe(5);
  expect(await user.failure(append())).toMatch(/changed since it was loaded.*--full-refresh/);
  expect(await user.failure(append({ where: 'id > 4' }, { select: ['id'] }))).toContain('knows loaded rows by "name"');
  expect(await user.failure(append({ cursor: 'name' }), ['--full-refresh'])).toContain('Choose an exact number');
  await user.execute("INSERT INTO t VALUES (10, '9')");
  expect(await user.failure(append({ where: 'id > 4' }, { checks: { unique: 'name' } }))).toContain(
    'name = "9" occurs 2 times',
  );
  await user.publish(append({ where: 'id > 4' }, { checks: { min_rows: 6 } }));
  const { digest } = user.manifest('t').partitions[0];
  await user.publish(undefined, ['--full-refresh']);
  expect(user.manifest('t').partitions).toMatchObject([{ digest, files: [{ rows: 6 }] }]);
});

test('an append warns of a cursor value in the future, which hides new rows', async () => {
  const user = await duckdbProject("CREATE TABLE t AS SELECT DATE '9999-12-31' AS stamp");
  await user.publish(user.jobs({ cursor: 'stamp' }, { mode: 'append' }));
  expect((await user.publish()).warnings).toEqual([expect.stringContaining('highest cursor value is 9999-12-31')]);
});
