import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { duckdbProject, postgresProject, withDuckdb } from '../support/database.js';
import { until } from '../support/ports.js';
import { PASSWORD } from '../support/postgres.js';

const SHOP = `
  CREATE TABLE orders (id int PRIMARY KEY, year int, updated_at timestamp) ; INSERT INTO orders VALUES (1, 2024, '2024-01-01');
  CREATE TABLE "Line Items" (id int); CREATE TABLE tmp_1 (id int); CREATE VIEW recent AS SELECT * FROM orders;
  CREATE TABLE events (day int) PARTITION BY LIST (day); CREATE TABLE events_1 PARTITION OF events FOR VALUES IN (1);
  INSERT INTO events VALUES (1); CREATE SCHEMA crm; CREATE TABLE crm.orders (id int)`;

const mirror = (user, lines, more = {}) => ({ connections: user.jobs().connections, mirrors: { db: lines }, ...more });
const outcomes = ({ summary }) =>
  Object.fromEntries(summary.jobs.map(({ name, rows, error }) => [name, error ?? rows]));
const urlOf = (user, password = PASSWORD) =>
  user.connection.url.replace('//', `//etl:${encodeURIComponent(password)}@`);

test('a mirror finds its tables afresh in each run, and later lines add to earlier ones', async () => {
  const user = await postgresProject(SHOP);
  const lines = {
    'public.*': { refresh: 'changed' },
    'public.orders': { partition_by: ['year'], name: 'sales' },
    'public.tmp_*': false,
    'CRM.*': { name: '{schema}_{table}' },
  };
  const jobs = { total: { source: { type: 'sql', query: 'SELECT count(*) AS n FROM sales' } } };
  expect(outcomes(await user.run(mirror(user, lines, { jobs })))).toEqual({
    crm_orders: 0,
    line_items: 0,
    events: 1,
    sales: 1,
    recent: 1,
    total: 1,
  });
  expect(user.list('target/final/sales')).toEqual(['year=2024/part-0.parquet']);
  expect((await user.cli(['plan', 'jobs.yaml', '--only', 'sales'])).stdout).toMatch(
    /^sales: public.orders of db, 1 row/,
  );
  expect(outcomes(await user.run(undefined, ['--only', 'sales']))).toEqual({ sales: 0 });

  await user.execute(
    'DROP TABLE orders CASCADE; CREATE TABLE fresh AS SELECT 1 AS id; CREATE VIEW broken AS SELECT 1 / (id - 1) AS n FROM fresh',
  );
  const later = await user.run();
  expect(outcomes(later)).toMatchObject({
    fresh: 1,
    broken: expect.stringContaining('division by zero'),
    events: 0,
    total: 1,
  });
  expect(later.summary.warnings).toEqual(
    ['recent', 'sales'].map((name) => expect.stringContaining(`The table "${name}" keeps its data`)),
  );
  expect([later.code, await user.query('SELECT id FROM sales')]).toEqual([1, [{ id: 1 }]]);
});

test('mistakes in a mirror stop the run, with their line', async () => {
  const user = await postgresProject(SHOP);
  for (const [lines, message] of [
    [
      { 'public.ordrs': {} },
      /line \d+: mirrors.db.public.ordrs: matches no table or view. Did you mean "public.orders"/,
    ],
    [{ '*': {} }, /crm.orders and public.orders would both be named "orders"/],
    [
      { recent: { refesh: 'changed' } },
      /mirrors.db.recent.refesh: unknown key "refesh". The nearest known key is "refresh"/,
    ],
    [{ recent: { refresh: 'some' } }, /mirrors.db.recent.refresh: must be "all" or "changed"/],
    [{ recent: { source: { table: 'x' } } }, /unknown key "table"/],
    [{ 'r*': { source: { deletes: true } }, recent: {} }, /mirrors.db.r\*.source.deletes: is for "mode: merge"/],
  ]) {
    expect(await user.run(mirror(user, lines))).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  }
  expect(user.list('target/final')).toEqual([]);
  expect(outcomes(await user.run(mirror(user, { 'event*': {}, events_1: {} })))).toEqual({ events: 1, events_1: 1 });
  expect(outcomes(await user.run(mirror(user, { events: false, 'events_*': {} })))).toEqual({ events_1: 1 });
  const { summary } = await user.run(mirror(user, { 'event*': {}, events: false }));
  expect(summary).toMatchObject({ jobs: [], warnings: ['the mirror "db" has no table to copy.'] });
});

test("a mirror's tables are read as of one instant", async () => {
  const user = await postgresProject(`CREATE TABLE gate (id int); CREATE TABLE b (id int); CREATE TABLE c (id int)`);
  const holder = await user.connect();
  await holder.query('BEGIN; LOCK b, c');
  const started = user.startRun(mirror(user, { '*': {} }));
  const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  await until('the run to wait', async () => (await user.execute(waiting)).length === 2);
  await holder.query('INSERT INTO b VALUES (1); TRUNCATE c; INSERT INTO c VALUES (1); COMMIT');
  expect((await started.ended).summary.jobs).toMatchObject([
    { name: 'b', rows: 0, warnings: [] },
    { name: 'c', rows: 1, warnings: [expect.stringContaining('same instant')] },
    { name: 'gate' },
  ]);
  // Here the jobs start one after another, so the last would see the row if it took a snapshot of its own.
  await holder.query('BEGIN; LOCK b');
  const jobFile = mirror(user, { '*': {} });
  jobFile.connections.db.max_connections = 3;
  const inTurn = user.startRun(jobFile);
  await until('the run to wait', async () => (await user.execute(waiting)).length === 1);
  await holder.query('INSERT INTO gate VALUES (1); COMMIT');
  expect(outcomes(await inTurn.ended)).toEqual({ b: 1, c: 1, gate: 0 });
});

test('convert mirrors a database with no job file', async () => {
  const user = await postgresProject(SHOP);
  const convert = (...words) => user.cli(['convert', ...words]);
  const words = [urlOf(user), '--tables', 'public.o*,recent', '--set', 'refresh=changed'];
  expect((await convert(...words)).stdout).toMatch(/orders +ok +1.*\nrecent +ok +1/);
  expect((await convert(...words)).stdout).toContain('Skipped 2 unchanged rows');
  expect((await convert(urlOf(user), '--set', 'name={schema}_{table}')).stdout).toContain('public_tmp_1');
  expect((await convert(urlOf(user), '--tables', 'nothing')).stderr).toContain('--tables nothing: matches no table');

  const { code, stderr } = await convert(urlOf(user, 'not-the-password'));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/cannot connect.*Check "user" and the password/)]);
  expect(stderr).not.toContain('not-the-password');

  const file = await duckdbProject('CREATE TABLE a AS SELECT 1 AS id; CREATE VIEW b AS FROM a');
  expect((await file.cli(['convert', 'source.duckdb'])).stderr).toContain('Put "duckdb:" before its path');
  expect((await file.cli(['convert', 'duckdb:source.duckdb'])).stdout).toMatch(/a +ok +1.*\nb +ok +1/);
  await withDuckdb(file.path('other.duckdb'), 'CREATE TABLE a AS SELECT 2 AS id');
  expect((await file.cli(['convert', 'duckdb:other.duckdb'])).stdout.match(/^warning.*/gm)).toEqual([
    'warning: a: the table was a copy of main.a of "source", and now takes main.a of "other".',
  ]);
});

test('init writes a job file that runs, with no password in it, and whose suggestions work', async () => {
  const user = await postgresProject(`${SHOP}; CREATE TABLE "odd\n: one" ("a b" int PRIMARY KEY)`);
  expect((await user.cli(['init', urlOf(user)])).stdout).toContain('Set DB_PASSWORD');
  const text = readFileSync(user.path('jobs.yaml'), 'utf8');
  expect(text).not.toContain(PASSWORD);
  expect(text).toContain(
    '# "public.orders": { mode: merge, source: { key: [id], cursor: updated_at, deletes: true } }',
  );
  user.write({ 'jobs.yaml': text.replaceAll('# "', '"') });
  const run = await user.run(undefined, [], { DB_PASSWORD: PASSWORD });
  expect([run.code, outcomes(run)]).toMatchObject([0, { public_orders: 1, crm_orders: 0, public_odd___one: 0 }]);
  expect((await user.cli(['init', urlOf(user)])).stderr).toContain('jobs.yaml already exists');
});
