import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Engine, withEngine } from '../../dist/sql/engine.js';
import { SEED, TIMES } from '../support/kernels.js';
import { project, ROOT } from '../support/project.js';
import { everyType, randomTable, writeTable } from '../support/random-tables.js';

test.for([
  ['polars', 40],
  ['spark', 6],
])("%s reads from our files what it does from DuckDB's, with and without a filter", async ([reader, count]) => {
  const user = project();
  const tables = [everyType(3000), ...fc.sample(randomTable, { seed: SEED, numRuns: count * TIMES })];
  await withEngine(Engine.open(), async (engine) => {
    for (const [index, table] of tables.entries()) await writeTable(engine, table, user.path(String(index)));
  });
  const words = [join(ROOT, 'test/support/check_encoder.py'), reader, user.path('.')];
  const options = { stdio: 'pipe', cwd: user.path('.'), env: { ...process.env, SPARK_LOCAL_IP: '127.0.0.1' } };
  expect(Number(execFileSync(join(ROOT, '.cache/bench-python/bin/python'), words, options))).toBe(tables.length);
});
