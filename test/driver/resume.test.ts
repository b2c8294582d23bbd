import { appendFileSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { serve } from '../support/aws.js';
import { duckdbProject, postgresProject, withDuckdb } from '../support/database.js';
import { stopAfter, tasksRun } from '../support/interrupt.js';
import { retries } from '../support/journal.js';
import { until } from '../support/ports.js';
import { csvJob, lines, project } from '../support/project.js';

const RESUME = ['--resume'];
const TOTALS = 'SELECT count(*) AS n, count(DISTINCT id) AS ids FROM t';

test.each(['SIGKILL', 'SIGINT'])(
  'after %s, only unfinished tasks are run, with the types that were found',
  async (signal) => {
    const text = `id,n,pad\n${lines(9000, (id) => `${id},${id === 4000 ? 'N/A' : '1.50'},${'x'.repeat(1000)}`)}`;
    const user = project({ 'in.csv': gzipSync(text) });
    // The first half widens a column, so both halves are read twice.
    const { job } = await stopAfter(user, csvJob(), '"job:counted"', signal);
    if (job) expect(job.warnings).toEqual(['its finished tasks are kept, for a run with --resume.']);
    expect(existsSync(user.path('target/final/t'))).toBe(false);
    await user.publish(undefined, RESUME);
    expect(tasksRun(user).filter((task) => task.startsWith('extract'))).toEqual([]);
    expect(await user.query(`${TOTALS} WHERE n IN ('1.50', 'N/A')`)).toEqual([{ n: 9000, ids: 9000 }]);
    expect(user.list('target/initial')).toEqual([]);
  },
);

test('it refuses a job or an input that has changed, and keeps the work', async () => {
  const user = project({ 'in/a.csv': 'id\n1\n2\n' });
  const jobs = (job) => csvJob(job, { path: 'in' });
  await stopAfter(user, jobs(), '"task:done"');
  expect(await user.failure(jobs({ filter: 'id > 1' }), RESUME)).toMatch(
    /cannot resume the run \S+: the job, its flags/,
  );
  user.write({ 'in/b.csv': 'id\n3\n' });
  expect(await user.failure(jobs(), RESUME)).toContain('its input has changed since. Run without --resume.');
  renameSync(user.path('in/b.csv'), user.path('b.csv'));
  expect(await user.publish(jobs(), RESUME)).toMatchObject({ rows: 2 });
  expect(tasksRun(user)).toEqual(['repartition-1']);

  appendFileSync(user.path('in/a.csv'), '3\n');
  expect(await user.publish(jobs(), RESUME)).toMatchObject({ rows: 3, warnings: [] });
});

test('it starts again if the journal has lost the line with the settings', async () => {
  const user = project({ 'in.csv': 'id\n1\n2\n' });
  await stopAfter(user, csvJob(), '"task:done"');
  const path = `target/runs/${user.list('target/runs').at(-1)}`;
  user.write({ [path]: readFileSync(user.path(path), 'utf8').replace('"job:start"', '\0\0\0') });
  expect(await user.publish(undefined, RESUME)).toMatchObject({ rows: 2 });
  expect(tasksRun(user)).toEqual(['extract-1']);
});

test.for([
  ['extract', {}],
  ['repartition', { partition_by: ['id'] }],
])(
  'it starts again if the files of the last %s task are gone, and publishes none that has changed',
  async ([task, job]) => {
    const user = project({ 'in.csv': 'id,n\n1,1\n2,2\n' });
    for (const damage of [rmSync, (path) => appendFileSync(path, 'x')]) {
      await stopAfter(user, csvJob(job), '"stage":"check"');
      damage(user.path(`target/initial/${user.list('target/initial').find((name) => name.includes(`/${task}-`))}`));
      await user.publish(undefined, RESUME);
      expect(retries(user)[0].message).toContain('was changed or removed');
      expect(await user.query(TOTALS)).toEqual([{ n: 2, ids: 2 }]);
    }
  },
);

test('a snapshot that is gone is read again, and one that lasts is not', async () => {
  const fill = 'CREATE TABLE t AS SELECT n AS id, 1 AS state FROM generate_series(1, 900) numbers(n)';
  const [postgres, duckdb] = [await postgresProject(fill), await duckdbProject(fill)];
  const chunked = { split_by: 'id', chunks: 3 };
  for (const user of [postgres, duckdb]) {
    await stopAfter(user, user.jobs(chunked), '"task:done"');
    await until('the executors to end', () => user.execute('UPDATE t SET state = 2'));
    expect((await user.publish(undefined, RESUME)).warnings).toEqual([expect.stringMatching(/snapshot .* is gone/)]);
    expect(await user.query(`${TOTALS} WHERE state = 2`)).toEqual([{ n: 900, ids: 900 }]);
  }
  await stopAfter(duckdb, undefined, '"task:done"');
  expect(await duckdb.publish(undefined, RESUME)).toMatchObject({ rows: 900, warnings: [] });
  expect(duckdb.journal().filter(({ attempt }) => attempt === 0).length).toBeGreaterThan(0);
});

test('the jobs that a failed run published are kept, unless they or what they read have changed', async () => {
  const user = project({ 'in.csv': 'id\n1\n2\n', 'other.csv': 'id\n1\n' });
  const { t } = csvJob().jobs;
  const copy = (table) => ({ source: { type: 'sql', query: `FROM ${table}` } });
  const other = csvJob({}, { path: 'other.csv' }).jobs.t;
  const jobs = (filter, min_rows) => ({
    jobs: { a: t, of_a: copy('a'), b: { ...t, filter }, of_b: copy('b'), other, c: { ...t, checks: { min_rows } } },
  });
  const resume = async (...given) =>
    (await user.run(jobs(...given), RESUME)).summary.jobs.map(({ rows, warnings }) =>
      warnings.length > 0 ? 'kept' : rows,
    );
  await user.failure(jobs('true', 3));
  user.write({ 'other.csv': 'id\n1\n2\n3\n' });
  await user.publish(jobs('id = 1', 3), ['--only', 'b']);
  expect(await resume('id = 1', 3)).toEqual(['kept', 'kept', 1, 1, 3, 0]);
  expect(await resume('id = 1', 2)).toEqual(['kept', 'kept', 'kept', 'kept', 'kept', 2]);
});

test("a database's table is kept only from the run that is resumed, and for less than a day", async () => {
  const user = await duckdbProject('CREATE TABLE t AS SELECT 1 AS id');
  const file = user.jobs();
  file.jobs.bad = { ...file.jobs.t, checks: { min_rows: 2 } };
  const isKept = async () => (await user.run(file, RESUME)).summary.jobs[0].warnings.length > 0;
  await user.failure(file);
  expect(await isKept()).toBe(true);
  await stopAfter(user, file, '"run:start"');
  expect(await isKept()).toBe(false);
  user.write({
    'target/final/_parquetry/t.json': { ...user.manifest('t'), publishedAt: new Date(Date.now() - 86_400_000) },
  });
  expect(await isKept()).toBe(false);
});

test("a download that has no ETag resumes, and so does one of the extractor's jobs, with one loaded_at", async () => {
  const user = await duckdbProject('CREATE TABLE t AS SELECT range AS id FROM range(9)');
  const url = await serve((_, __, reply) => reply.end('id\n1\n'));
  Object.assign(user.variables, { IPTS_URL: user.connection.url });
  const extractors = { one: { table_name: 't', min_year: null, cur: null, predicates_path: null } };
  for (const file of [csvJob({}, { path: `${url}/in.csv` }), extractors]) {
    await stopAfter(user, file, '"task:done"');
    expect((await user.publish(undefined, RESUME)).warnings).toEqual([]);
    expect(tasksRun(user)).toEqual(['repartition-1']);
  }
});

test('an append by cursor adds no rows from a damaged piece', async () => {
  const user = await duckdbProject('CREATE TABLE t AS SELECT 1 AS id');
  await user.publish(user.jobs({ cursor: 'id' }, { mode: 'append' }));
  await user.execute('INSERT INTO t VALUES (2)');
  await stopAfter(user, undefined, '"task:done"');
  const piece = user.list('target/initial').find((name) => name.includes('/extract-1-'));
  await withDuckdb(':memory:', `COPY (FROM (VALUES (1), (7)) v(id)) TO '${user.path(`target/initial/${piece}`)}'`);
  await user.publish(undefined, RESUME);
  expect(await user.query('FROM t ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }]);
});

test("a job's next run clears its staging, and any run clears what is a week old", async () => {
  const [old, recent] = ['20200101T000000000Z-abcdef', `${new Date().toISOString().replace(/[-:.]/g, '')}-abcdef`];
  const left = [`${old}/gone/a`, `_spill-${old}/a`, `${recent}/t/a`, `${recent}/other/a`, 'not-ours/t/a'];
  const user = project({
    'in.csv': 'id\n1\n',
    ...Object.fromEntries(left.map((name) => [`target/initial/${name}`, ''])),
  });
  await user.publish(csvJob());
  expect(user.list('target/initial')).toEqual([`${recent}/other/a`, 'not-ours/t/a']);
});

test('a run with a --staging that cannot be written to does not start', async () => {
  const user = project({ 'in.csv': 'id\n1\n' });
  expect(await user.run(csvJob(), ['--staging', 'in.csv'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/--staging: no folder can be made in .*in\.csv \(ENOTDIR\)\. Choose/),
  });
});

test("a run drops the files that a killed one held for its table, in either layout, and no other table's", async () => {
  const held = ['t/1', 't+1', 't.x/1', 't.x+1'].map((name) => [`target/final/_parquetry/held/${name}`, 'PAR1']);
  const user = project({ 'in.csv': 'id\n1\n', ...Object.fromEntries(held) });
  await user.publish(csvJob());
  expect(user.list('target/final/_parquetry/held')).toEqual(['t.x+1', 't.x/1']);
});
