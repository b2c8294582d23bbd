import { expect, test } from 'vitest';
import { duckdbProject } from './support/database.js';
import { databaseSuite } from './support/database-suite.js';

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
