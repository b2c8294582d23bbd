import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { checkFooter } from '../../dist/parquet/check-footer.js';
import { Engine } from '../../dist/sql/engine.js';
import { hashInSql, hashOurselves } from '../../dist/sql/read-back.js';
import { SEED, TIMES } from '../support/kernels.js';
import { lacksPython } from '../support/optional.js';
import { csvJob, lines, PYTHON, project, ROOT } from '../support/project.js';
import { everyType, randomTable, SCALARS, writeTable } from '../support/random-tables.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

const tables = (count) => [everyType(300), ...fc.sample(randomTable, { seed: SEED, numRuns: count * TIMES })];

test('DuckDB reads every type as it was, and a filtered read finds exactly the rows that a full one does', async () => {
  const user = project();
  for (const table of [...tables(25), everyType(70_000)]) {
    const file = await writeTable(engine, table, user.path('t'));
    const both = async (select) => {
      const [ours, wanted] = [await engine.rows(select(`'${file.path}'`)), await engine.rows(select('t'))];
      expect(ours, select('t')).toEqual(wanted);
    };
    await both((from) => `SELECT typeof(first(r)), md5(string_agg(r::VARCHAR)) FROM ${from} r`);
    expect([(await hashInSql(engine, file)).hash, await hashOurselves(engine, file)]).toEqual([file.hash, file.hash]);
    await checkFooter(file.path, file.columns, file.rows);

    for (const { name } of file.columns.filter(({ type }) => SCALARS[type] && file.rows < 50_000)) {
      const values = [`min(${name})`, `max(${name})`, `any_value(${name})`];
      await engine.run(values.map((value, index) => `SET VARIABLE v${index} = (SELECT ${value} FROM t)`).join(';'));
      const comparisons = values.flatMap((_, index) =>
        ['=', '<', '>='].map((mark) => `${mark} getvariable('v${index}')`),
      );
      const sums = (from) =>
        ['IS NULL', ...comparisons].map((condition) => `(SELECT sum(c0 + 1) FROM ${from} WHERE ${name} ${condition})`);
      await both((from) => `SELECT ${sums(from)}`);
    }
  }
});

test.skipIf(lacksPython)('pyarrow reads the same values, and finds every statistic true', async () => {
  const user = project();
  const chosen = tables(20).map((table) => ({ ...table, rows: Math.min(table.rows, 1500) }));
  for (const [index, table] of chosen.entries()) await writeTable(engine, table, user.path(String(index)));
  const words = [join(ROOT, 'test/support/check_encoder.py'), 'pyarrow', user.path('.')];
  expect(Number(execFileSync(PYTHON, words, { stdio: 'pipe' }))).toBe(chosen.length);
});

test('bounds hold both zeros, leave out a chunk with NaN, and are shortened between characters', async () => {
  const one = (type, ...values) => ({ type, of: (n) => `[${values.map((value) => `'${value}'`)}][1 + ${n}]::${type}` });
  const long = 'x'.repeat(62);
  const columns = [one('DOUBLE', 0, 0), one('FLOAT', 1, 'nan'), one('VARCHAR', `${long}€a`, `${long}é€`)];
  const { path } = await writeTable(engine, { columns, rows: 2, rowGroups: 1 }, project().path('t'));
  const statistics = `SELECT stats_min_value, stats_max_value, min_is_exact, max_is_exact FROM parquet_metadata('${path}')`;
  expect(await engine.rows(`${statistics} OFFSET 1`)).toEqual([
    ['-0.0', '0.0', true, true],
    [null, null, null, null],
    [`${long}é`, `${long.slice(1)}y`, false, false],
  ]);
});

test('the footer check refuses a cut-off file, and one with other columns or rows', async () => {
  const { path } = await writeTable(engine, { columns: [], rows: 1, rowGroups: 1 }, project().path('t'));
  await expect(checkFooter(path, [{ name: 'b' }], 1)).rejects.toThrow('its columns are c0');
  await expect(checkFooter(path, [{ name: 'c0' }], 2)).rejects.toThrow('1 rows and its row groups 1, not 2');
  writeFileSync(path, 'PAR1 and no more than this');
  await expect(checkFooter(path, [{ name: 'c0' }], 1)).rejects.toThrow('not a valid parquet file');
});

test.for([
  ['a flipped bit', {}],
  ['two indexes swapped', {}],
  ['a NULL in the wrong row', {}],
  // These files are read back by a second task.
  ['a flipped bit', { partition_by: ['kind'] }],
  // Only the file that hands `note` to SQL has a NULL.
  ['a NULL in the wrong row', { select: ['id', 'note IS NULL AS is_blank'] }],
])('an encoder that makes %s cannot publish: %j', async ([fault, job]) => {
  const user = project({ 'in.csv': `id,kind,note\n${lines(50, (n) => `${n},k${n % 3},${n === 0 ? '' : 'x'}`)}` });
  await user.publish(csvJob(job));
  const before = user.fingerprint();
  const env = { NODE_OPTIONS: `--require ${join(ROOT, 'test/support/break-encoder.cjs')}`, BREAK: fault };
  expect(await user.failure(undefined, [], env)).toContain('its values read back otherwise than they were written');
  expect(user.fingerprint()).toEqual(before);
});
