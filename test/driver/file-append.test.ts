import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { postgresProject } from '../support/database.js';
import { csvJob, lines, project } from '../support/project.js';

const append = (path, job = {}, source = {}) =>
  csvJob({ mode: 'append', partition_by: ['year'], ...job }, { path, ...source });
const rows = (user) => user.query('FROM t ORDER BY id');

test('only new files are read, wherever their folder is and however packed, and a changed one is an error', async () => {
  const user = project({ 'in/a/1.csv': 'id,year\n1,2023\n2,2024\n' });
  await user.publish(append('in'));
  user.write({ 'in/b/1.csv': 'id,year\n3,2024\n' });
  expect(await user.publish()).toMatchObject({ rows: 1 });

  renameSync(user.path('in'), user.path('moved'));
  execFileSync('gzip', [user.path('moved/a/1.csv')]);
  expect(await user.publish(append(['moved/a', 'moved/b/1.csv']))).toMatchObject({ rows: 0, warnings: [] });
  expect((await rows(user)).map(({ id }) => id)).toEqual([1, 2, 3]);

  user.write({ 'moved/b/1.csv': 'id,year\n4,2024\n' });
  expect(await user.failure(append('moved'))).toMatch(/b\/1\.csv has changed since it was loaded.*--full-refresh/);
  await user.publish(null, ['--full-refresh']);
  expect((await rows(user)).map(({ id }) => id)).toEqual([1, 2, 4]);
});

test('later files add and widen columns, and every file gets the new schema', async () => {
  const user = project({ 'in/1.csv': 'id,year,n,code,late,day,price\n1,2023,5,7,,13/01/2023,1.50\n' });
  await user.publish(append('in', { checks: { unique: ['id'] } }));
  user.write({ 'in/2.csv': 'year,id,n,code,late,day,extra\n2024,2,0.5,007,true,01/02/2024,x\n' });
  const { warnings } = await user.publish();
  expect(warnings[0]).toMatch(/^wrote 1 published file again for the new schema: "n" was BIGINT and is now DOUBLE/);
  expect(await rows(user)).toEqual([
    { id: 1, year: 2023, n: 5, code: '7', late: null, day: '2023-01-13', price: 1.5, extra: null },
    { id: 2, year: 2024, n: 0.5, code: '007', late: true, day: '2024-02-01', price: null, extra: 'x' },
  ]);
  const schemas = `SELECT DISTINCT list(name || type) FROM parquet_schema('${user.path('target/final/t/*/*')}') GROUP BY file_name`;
  expect(await user.query(schemas)).toHaveLength(1);
  expect((await user.cli(['verify'])).code).toBe(0);

  const before = user.fingerprint();
  user.write({ 'in/3.csv': 'id,year,price\n3,2024,N/A\n' });
  expect(await user.failure()).toMatch(/"price" was DOUBLE and is now VARCHAR\..*--full-refresh/);
  expect(user.fingerprint()).toEqual(before);
});

test('later JSON adds nested keys', async () => {
  const user = project({ 'in/1': '{"id": 1, "year": 1, "o": {"a": [{"n": 1, "none": null}], "e": {}}}' });
  await user.publish(append('in', {}, { type: 'json' }));
  user.write({ 'in/2': '{"id": 2, "year": 1, "o": {"b": true, "e": {"k": 1}, "a": [{"n": 0.5, "none": {"x": 1}}]}}' });
  await user.publish();
  expect((await rows(user)).map(({ o }) => o)).toEqual([
    { a: [{ n: 1, none: null }], e: { k: null }, b: null },
    { a: [{ n: 0.5, none: { x: 1 } }], e: { k: 1 }, b: true },
  ]);
});

test("a database's append follows a new column and a wider type, but not a dropped one", async () => {
  const user = await postgresProject('CREATE TABLE t (id int, n numeric(3,1)); INSERT INTO t VALUES (1, 1.5), (2, 2)');
  await user.publish(user.jobs({ cursor: 'id' }, { mode: 'append' }));
  await user.execute("ALTER TABLE t ADD note text, ALTER n TYPE numeric(9,2); INSERT INTO t VALUES (3, 0.25, 'x')");
  expect(await user.publish()).toMatchObject({ rows: 1 });
  expect(await rows(user)).toEqual(await user.execute('SELECT * FROM t ORDER BY id'));
  await user.execute('ALTER TABLE t DROP n');
  expect(await user.failure()).toContain('"n" is gone');
});

test("a database's append adds each row once, and then nothing while the table stays as it is", async () => {
  const user = await postgresProject('CREATE TABLE t AS SELECT generate_series(1, 2) AS id');
  await user.publish(user.jobs({ cursor: 'id' }, { mode: 'append' }));
  await user.execute('INSERT INTO t VALUES (3)');
  expect([(await user.publish()).rows, (await user.publish()).rows]).toEqual([1, 0]);
  expect(await rows(user)).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});

test('--sample reads the first records of each source, apart from the real tables', async () => {
  const user = await postgresProject('CREATE TABLE t AS SELECT generate_series(1, 5000) AS id', {
    'in/1.csv': 'id,year\n0,1\n1,2\n',
    'in/2.csv': `id,year\n${lines(9000, (n) => `${n + 2},${n % 2}`)}`,
    'in.json': lines(50, (n) => `{"id": ${n}}`),
  });
  const { connections, jobs } = user.jobs();
  const files = append('in', { checks: { min_rows: 100 } }).jobs.t;
  const all = { connections, jobs: { ...jobs, files, json: { source: { type: 'json', path: 'in.json' } } } };
  const hooks = [{ type: 'glue', database: 'lake' }];
  const { summary, code } = await user.run({ ...all, hooks }, ['--sample', '5', '--upload', 's3://lake']);
  expect([code, summary.hooks, summary.jobs.map((job) => job.rows)]).toEqual([0, [], [5, 5, 5]]);
  expect(user.list('target/final')).toEqual([]);
  const { stdout } = await user.cli([
    'query',
    'SELECT list(id ORDER BY id) AS ids FROM files',
    '--target',
    'target/sample',
  ]);
  expect(stdout).toContain('[0,1,2,3,4]');
});

test('an append holds later files to what the first one showed', async () => {
  const user = project({ 'names/1': 'a,b\n1,2\n', 'marks/1': 'a;b\n1;1,5\n', 'days/1': 'a,b\n1,13/02/2024\n' });
  const jobs = (days) => {
    const sources = { names: { header: true, columns: ['x', 'y'] }, marks: {}, days };
    const entries = Object.entries(sources).map(([path, source]) => [
      path,
      append(path, { partition_by: [] }, source).jobs.t,
    ]);
    return { jobs: Object.fromEntries(entries) };
  };
  await user.publish(jobs({}));
  user.write({ 'names/2': 'b,a\n2,1\n', 'marks/2': 'a,b\n2,1.234\n', 'days/2': 'a,b\n2,01/02/2024\n' });
  expect((await user.run(jobs({ date_format: 'dd/MM/yyyy' }))).summary.jobs.map(({ error }) => error)).toEqual([
    expect.stringContaining('and "a" in the files before it'),
    expect.stringContaining('"b" was DOUBLE and is now VARCHAR'),
    null,
  ]);
});

test.each([
  ['members', { members: 'a.csv' }, { members: '*.csv' }],
  ['records', { type: 'json', path: 'in.json', records: 'a' }, { type: 'json', path: 'in.json', records: '*' }],
  ['record', { type: 'xml', path: 'in.xml', record: '/r/a/row' }, { type: 'xml', path: 'in.xml', record: 'row' }],
])('an append whose "%s" would choose more of a loaded file asks for a full refresh', async (_, few, all) => {
  const user = project({
    'a.csv': 'id\n1\n',
    'b.csv': 'id\n2\n',
    'in.json': '{"a": [{"id": 1}], "b": [{"id": 2}]}',
    'in.xml': '<r><a><row><id>1</id></row></a><b><row><id>2</id></row></b></r>',
  });
  execFileSync('python3', ['-m', 'zipfile', '-c', 'in.zip', 'a.csv', 'b.csv'], { cwd: user.path('') });
  await user.publish(append('in.zip', { partition_by: [] }, few));
  expect(await user.failure(append('in.zip', { partition_by: [] }, all))).toMatch(/chooses its rows.*--full-refresh/);
  expect(await user.publish(null, ['--full-refresh'])).toMatchObject({ rows: 2 });
});

test('an append warns where old and new rows may be read differently, and keeps the commas of a number', async () => {
  const user = project({ 'in/1.csv': 'year;price;n\n1;1,5;1,234,567\n' });
  await user.publish(append('in'));
  user.write({ 'in/2.csv': 'year,price,n\n1,"1,234",7\n' });
  expect((await user.publish(append('in', { select: ['year', 'price', 'n * 100 AS n'] }))).warnings).toEqual([
    expect.stringMatching(/^in "price", the new values may be fractions/),
    expect.stringMatching(/^"select" has changed/),
  ]);
  user.write({ 'in/3.csv': 'year,price,n\n1,2,abc\n' });
  expect(await user.failure(append('in'))).toMatch(/"n" was BIGINT and is now VARCHAR\..*--full-refresh/);
});

test('executors hash large inputs, and each file is recorded under its own hash', async () => {
  const text = (id) => `id,year,note\n${`${id},2024,${'n'.repeat(4000)}\n`.repeat(6000)}`;
  const user = project({ 'in/1.csv': text(1), 'in/2.csv': text(2), 'in/3.csv': text(3) });
  expect(await user.publish(append('in'), ['--workers', '2'])).toMatchObject({ rows: 18_000 });
  expect(user.journal().filter(({ event, task }) => event === 'task:done' && /^hash/.test(task))).toHaveLength(3);
  expect(user.manifest('t').append.files.map(({ name, sha256 }) => [name, sha256])).toEqual(
    [1, 2, 3].map((id) => [`${id}.csv`, createHash('sha256').update(text(id)).digest('hex')]),
  );
});
