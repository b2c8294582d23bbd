import { expect, test } from 'vitest';
import { withDuckdb } from '../support/database.js';
import { project } from '../support/project.js';

test('Parquet files that are listed one by one keep the columns of their Hive folders', async () => {
  const user = project();
  const rows = 'SELECT range AS id, 2023 + range AS year FROM range(2)';
  await withDuckdb(':memory:', `COPY (${rows}) TO '${user.path('in')}' (FORMAT parquet, PARTITION_BY year)`);
  const listed = user.list('in').map((name) => `in/${name}`);
  expect((await user.cli(['convert', ...listed, '--table', 't'])).code).toBe(0);
  expect(await user.query('FROM t ORDER BY id')).toEqual([
    { id: 0, year: 2023 },
    { id: 1, year: 2024 },
  ]);
});
