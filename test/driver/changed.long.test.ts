import { rmSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { duckdbProject, postgresProject } from '../support/database.js';
import { csvJob, project } from '../support/project.js';

const TABLE = `CREATE TABLE t AS SELECT n AS id, n % 3 AS part, 'row ' || n AS note FROM generate_series(1, 30) AS numbers(n)`;
const BY_PART = { refresh: 'changed', partition_by: ['part'] };
const skipping = (partitions, rows) => ({ rows, unchanged: { partitions } });

test.each([
  ['PostgreSQL', postgresProject, {}],
  ['PostgreSQL over one connection', postgresProject, { max_connections: 1 }],
  ['DuckDB', duckdbProject, {}],
])('%s: updates, moves and deletes are noticed, and nothing else is read', async (_, open, connection) => {
  const user = await open(TABLE);
  await user.publish(user.jobs({}, BY_PART, connection));
  const before = user.fingerprint();
  expect(await user.publish()).toMatchObject({ rows: 0, unchanged: { rows: 30, partitions: 3 }, warnings: [] });
  expect(user.fingerprint()).toEqual(before);

  await user.execute("UPDATE t SET note = 'new' WHERE id = 3");
  expect(await user.publish()).toMatchObject(skipping(2, 10));
  await user.execute('UPDATE t SET part = NULL WHERE id = 4');
  expect(await user.publish()).toMatchObject(skipping(2, 10));
  await user.execute('DELETE FROM t WHERE part = 2');
  expect(await user.publish()).toMatchObject(skipping(3, 0));
  expect(
    await user.query("SELECT part, count(*) AS n, count(*) FILTER (note = 'new') AS new FROM t GROUP BY 1 ORDER BY 1"),
  ).toEqual([
    { part: 0, n: 10, new: 1 },
    { part: 1, n: 9, new: 0 },
    { part: null, n: 1, new: 0 },
  ]);
  expect((await user.cli(['run', 'jobs.yaml'])).stdout).toContain(
    'Skipped 20 unchanged rows, in 3 partitions of 1 table.',
  );

  await user.execute('TRUNCATE t');
  expect(await user.failure()).toContain('the source gave no row, so 3 partitions would be deleted');
});

test('changes that touch no row are noticed', async () => {
  const user = await postgresProject(
    `${TABLE}; CREATE TYPE mood AS ENUM ('sad'); ALTER TABLE t ADD mood mood DEFAULT 'sad', ADD n int DEFAULT 1`,
  );
  await user.publish(user.jobs({}, BY_PART));
  await user.execute("ALTER TYPE mood RENAME VALUE 'sad' TO 'glad'");
  expect(await user.publish()).toMatchObject(skipping(0, 30));
  await user.execute('ALTER TABLE t DROP n; ALTER TABLE t ADD n int DEFAULT 2');
  await user.publish();
  expect(await user.query('SELECT DISTINCT mood, n FROM t')).toEqual([{ mood: 'glad', n: 2 }]);
  expect(await user.publish(user.jobs({}, { ...BY_PART, filter: 'id > 3' }))).toMatchObject(skipping(0, 27));

  rmSync(user.path('target/final/t/part=1/part-0.parquet'));
  expect(await user.publish()).toMatchObject(skipping(2, 9));
  expect(await user.publish(undefined, ['--full-refresh'])).toMatchObject(skipping(0, 27));
});

test('a new child of a partitioned table is read alone', async () => {
  const user = await postgresProject(`CREATE TABLE t (id int, part int) PARTITION BY LIST (part);
    CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1); INSERT INTO t VALUES (1, 1)`);
  await user.publish(user.jobs({}, BY_PART));
  await user.execute('CREATE TABLE t2 PARTITION OF t FOR VALUES IN (2); INSERT INTO t VALUES (2, 2)');
  expect(await user.publish()).toMatchObject(skipping(1, 1));
});

test('values that share a folder are one partition, and a column that the job makes is none to the database', async () => {
  const user = await postgresProject(`CREATE TABLE t (id int, code text, kind text);
    INSERT INTO t VALUES (1, '1', ''), (2, '+1', ''), (3, '1', NULL), (4, '2', 'x'), (5, '2', 'x')`);
  const job = { types: { code: 'int' }, select: ['*', 'id % 2 AS odd'], partition_by: ['code', 'kind', 'odd'] };
  await user.publish(user.jobs({}, { ...job, refresh: 'changed' }));
  await user.execute('DELETE FROM t WHERE id = 2');
  expect(await user.publish()).toMatchObject(skipping(2, 2));
  expect(await user.query('SELECT list(id ORDER BY id) AS ids FROM t')).toEqual([{ ids: [1, 3, 4, 5] }]);
});

test('jobs that differ in "partitions" share fingerprints, and a run without them leaves none that is stale', async () => {
  const user = await postgresProject(TABLE);
  const [all, one] = [user.jobs({}, BY_PART), user.jobs({}, { ...BY_PART, partitions: { part: [1] } })];
  await user.publish(one);
  expect(await user.publish(all)).toMatchObject(skipping(1, 20));
  expect(await user.publish(one)).toMatchObject(skipping(1, 0));
  await user.publish(user.jobs({}, { partition_by: ['part'], partitions: { part: [1] }, filter: 'id = 1' }));
  expect(await user.publish(all)).toMatchObject(skipping(2, 10));
});

test('a value that widens its column has all partitions read again', async () => {
  const user = await postgresProject(`${TABLE}; ALTER TABLE t ADD seen date DEFAULT '2024-01-01'`);
  await user.publish(user.jobs({}, BY_PART));
  await user.execute("UPDATE t SET seen = 'infinity' WHERE id = 1");
  expect(await user.publish()).toMatchObject(skipping(0, 30));
  await user.execute("UPDATE t SET note = 'new' WHERE id = 2");
  expect(await user.publish()).toMatchObject(skipping(2, 10));
  expect(await user.query('SELECT DISTINCT seen FROM t ORDER BY 1')).toEqual([
    { seen: '2024-01-01' },
    { seen: 'infinity' },
  ]);
});

test('files and queries are left alone until an input changes', async () => {
  const user = project({ 'in.csv': 'id,n\n1,2\n' });
  const query = (sql) => ({ source: { type: 'sql', query: sql }, refresh: 'changed' });
  const jobs = { ...csvJob({ refresh: 'changed' }).jobs, total: query('SELECT sum(n)::INT AS n FROM t') };
  const written = async () => (await user.run({ jobs })).summary.jobs.map(({ rows, error }) => error ?? rows);
  utimesSync(user.path('in.csv'), 1000, 1000);
  expect(await written()).toEqual([1, 1]);
  const before = user.fingerprint();
  expect(await written()).toEqual([0, 0]);
  expect(user.fingerprint()).toEqual(before);

  // As `cp -p` would leave it.
  user.write({ 'in.csv': 'id,n\n1,3\n' });
  utimesSync(user.path('in.csv'), 1000, 1000);
  expect(statSync(user.path('in.csv')).size).toBe(9);
  expect(await written()).toEqual([1, 1]);
  expect(await user.query('FROM total')).toEqual([{ n: 3 }]);

  for (const sql of ['SELECT current_date AS day', "FROM read_csv('in.csv')", 'SELECT random() AS r FROM t']) {
    await user.publish({ jobs: { other: query(sql) } });
    expect(await user.publish(), sql).toMatchObject({
      rows: 1,
      warnings: [expect.stringContaining('may change by themselves')],
    });
  }
});
