import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { postgresProject } from '../../support/database.js';
import { databaseSuite } from '../../support/database-suite.js';
import { plannedTasks, retries } from '../../support/journal.js';
import { until } from '../../support/ports.js';
import { expectReadAgain, TYPE_CHANGES } from '../../support/type-change.js';

databaseSuite({ open: postgresProject, numbers: (count) => `generate_series(1, ${count}) AS numbers(n)` });

/** A view `t` whose read, and no other statement, waits at one row until the test lets it go. */
async function gatedProject() {
  const user = await postgresProject(`
    CREATE TABLE base AS SELECT n AS id, 0 AS a, 0 AS b FROM generate_series(1, 300000) n;
    CREATE FUNCTION gate(id int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
      IF current_query() LIKE 'SELECT "id", %' THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN id; END $$;
    CREATE VIEW t AS SELECT id, CASE WHEN id = 1000 THEN gate(a) ELSE a END AS a, b FROM base`);
  await user.execute('SELECT pg_advisory_lock(1)');
  const backends = (condition) =>
    user.execute(
      `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'parquetry' AND ${condition}`,
    );
  return {
    ...user,
    backends,
    waiting: () => until('a waiting read', async () => (await backends("wait_event = 'advisory'"))[0]),
    release: () => user.execute('SELECT pg_advisory_unlock(1)'),
    totals: async () => (await user.query('SELECT count(*) AS n, count(DISTINCT id) AS ids, sum(b) AS b FROM t'))[0],
  };
}

describe('one snapshot', () => {
  test('chunks that start after a commit do not see it', async () => {
    const user = await gatedProject();
    // Two connections leave one for tasks, so the chunks are read in turn.
    user.write({ 'p.sql': 'id <= 200000' });
    const { ended } = user.startRun(user.jobs({ predicates: 'p.sql' }, {}, { max_connections: 2 }));
    await user.waiting();
    expect(await user.backends('true')).toHaveLength(2);
    await user.execute('UPDATE base SET b = 1, id = 300001 - id; DELETE FROM base WHERE id % 9 = 0');
    await user.release();
    expect((await ended).code).toBe(0);
    expect(await user.totals()).toEqual({ n: 300000, ids: 300000, b: 0 });
  });

  test('a table under constant writes comes out as it was at one instant', async () => {
    const user =
      await postgresProject(`CREATE TABLE t AS SELECT n AS id, 100 AS balance, 'x' AS pad FROM generate_series(1, 400000) n;
      CREATE INDEX ON t (id)`);
    const { ended } = user.startRun(user.jobs());
    let running = true;
    ended.finally(() => (running = false));
    for (let turn = 1; running; turn++) {
      await user.execute(
        `UPDATE t SET balance = balance + CASE id WHEN ${turn} THEN -7 ELSE 7 END WHERE id IN (${turn}, ${400001 - turn})`,
      );
    }
    expect((await ended).code).toBe(0);
    const found = await user.query(
      'SELECT count(DISTINCT id) AS ids, sum(balance) AS total, min(balance) AS least FROM t',
    );
    expect(found).toEqual([{ ids: 400000, total: 40000000, least: 93 }]);
  });

  test('a lost snapshot has the whole table read again, never two instants mixed', async () => {
    const user = await gatedProject();
    user.write({ 'p.sql': 'id <= 200000' });
    const { ended } = user.startRun(user.jobs({ predicates: 'p.sql' }, {}, { max_connections: 2 }));
    await user.waiting();
    const [holder] = await user.backends("state = 'idle in transaction'");
    await user.execute(`SELECT pg_terminate_backend(${holder.pid}, 5000); UPDATE base SET b = 1`);
    await user.release();
    expect((await ended).code).toBe(0);
    expect(retries(user)).toMatchObject([{ event: 'job:retry', message: expect.stringContaining('snapshot is gone') }]);
    expect(await user.totals()).toEqual({ n: 300000, ids: 300000, b: 300000 });
  });

  test('a table that is truncated and refilled as the read begins is not taken for empty', async () => {
    const user = await postgresProject('CREATE TABLE t AS SELECT 1 AS id');
    const loader = await user.connect();
    await loader.query('BEGIN; TRUNCATE t; INSERT INTO t VALUES (2), (3)');
    const { ended } = user.startRun(user.jobs());
    await until(
      'the run to wait',
      async () => (await user.execute("SELECT 1 FROM pg_locks WHERE relation = 't'::regclass AND NOT granted"))[0],
    );
    await loader.query('COMMIT');
    expect((await ended).job).toMatchObject({ status: 'ok', rows: 2 });
  });

  test.for(TYPE_CHANGES)('with none, a change to the type of "%s" has the table read again', (change) =>
    expectReadAgain(postgresProject, change),
  );

  test('a view that gives other rows each time fails the count', async () => {
    const user = await postgresProject(
      `CREATE VIEW t AS SELECT n FROM generate_series(1, 10) n WHERE n > 1 OR current_query() NOT LIKE 'SELECT "n"%'`,
    );
    expect(await user.failure(user.jobs())).toContain('the source counted 10 rows in all, and 9 were read');
  });
});

describe('faults', () => {
  test('a dropped connection is retried, and doubles no row', async () => {
    const user = await gatedProject();
    const { ended } = user.startRun(user.jobs({ split_by: 'id' }));
    await user.execute(`SELECT pg_terminate_backend(${(await user.waiting()).pid}, 5000)`);
    await user.release();
    expect((await ended).code).toBe(0);
    expect(retries(user)).toMatchObject([{ event: 'task:retry', attempt: 1 }]);
    expect(await user.totals()).toEqual({ n: 300000, ids: 300000, b: 0 });
  });

  test('a killed executor is replaced', async () => {
    const user = await gatedProject();
    const { ended } = user.startRun(user.jobs());
    await user.waiting();
    process.kill(Number(user.journal().find(({ event }) => event === 'task:start').executor), 'SIGKILL');
    await user.release();
    expect((await ended).code).toBe(0);
    expect(retries(user)).toMatchObject([{ message: expect.stringContaining('an executor died') }]);
    expect(await user.totals()).toEqual({ n: 300000, ids: 300000, b: 0 });
  });

  test('a second run is refused the table; a killed one leaves no lock, executor or staging in the way', async () => {
    const user = await gatedProject();
    const first = user.startRun(user.jobs());
    await user.waiting();
    const executor = Number(user.journal().find(({ event }) => event === 'task:start').executor);
    expect(await user.failure()).toContain(`another run (process ${first.child.pid}) is writing the table "t"`);
    first.child.kill('SIGKILL');
    await first.ended;
    await until('the executor to end', async () => (await user.backends('true')).length <= 1 && !isRunning(executor));
    const { runs } = JSON.parse((await user.cli(['status', '--json'])).stdout);
    expect(runs[1]).toMatchObject({ status: 'interrupted', jobs: [{ status: 'unfinished', tasks: 1, tasksDone: 0 }] });
    expect(readdirSync(user.path('target/initial'))).toHaveLength(1);
    await user.release();
    await user.publish();
    expect(readdirSync(user.path('target/initial'))).toEqual([]);
  });

  test('Ctrl-C stops the run, and publishes nothing', async () => {
    const user = await gatedProject();
    const { child, ended } = user.startRun(user.jobs());
    await user.waiting();
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 1, job: { error: expect.stringContaining('was stopped') } });
    expect([...user.list('target/final'), ...user.list('target/initial')]).toEqual([]);
  });

  test('a wrong password is tried once, and leaves the table alone', async () => {
    const user = await postgresProject('CREATE TABLE t AS SELECT 1 AS id');
    await user.publish(user.jobs());
    const before = user.fingerprint();
    user.write({ PASSWORD: 'not-the-password' });
    expect(await user.failure()).toMatch(/^cannot connect to "db" .*password authentication failed.*Check "user"/);
    expect(retries(user)).toEqual([]);
    expect(await user.failure(user.jobs({}, {}, { password_file: 'gone' }))).toMatch(
      /password file .*gone does not exist/,
    );
    expect(await user.failure(user.jobs({}, {}, { password_file: undefined }))).toContain('asks for a password');
    expect(user.fingerprint()).toEqual(before);
  });

  test('a condition cannot write, or start a second statement', async () => {
    const user = await postgresProject('CREATE TABLE t AS SELECT 1 AS id; CREATE SEQUENCE s');
    expect(await user.failure(user.jobs({ where: "nextval('s') > 0" }))).toContain('read-only');
    expect(await user.failure(user.jobs({ where: 'true); COMMIT; SELECT (true' }))).toContain('multiple commands');
  });
});

test('warns of rows that the database matches to a partition value that is written otherwise', async () => {
  const user = await postgresProject(
    "CREATE TABLE t (cur char(2), id int); INSERT INTO t VALUES ('Y', 1), ('DD', 2), ('N', 3)",
  );
  const job = await user.publish(user.jobs({}, { partition_by: ['cur'], partitions: { cur: ['Y', 'DD'] } }));
  expect(job).toMatchObject({
    rows: 1,
    warnings: [expect.stringMatching(/^left out 1 row that the database matched/)],
  });
});

test('cuts a partitioned table, and reads names that need quotes', async () => {
  const user = await postgresProject(`
    CREATE TABLE "Odd ""t""; --" (id int, "A b" int, "select" text) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF "Odd ""t""; --" FOR VALUES FROM (0) TO (50000);
    CREATE TABLE high PARTITION OF "Odd ""t""; --" DEFAULT;
    INSERT INTO "Odd ""t""; --" SELECT n, n % 2, 'x' FROM generate_series(1, 300000) n`);
  await user.publish(user.jobs({ table: 'PUBLIC."Odd ""t""; --"' }, { partition_by: ['a B'] }));
  expect(plannedTasks(user)).toBe(2);
  expect(await user.query('SELECT count(DISTINCT id) AS ids, sum("A b") AS odd FROM t')).toEqual([
    { ids: 300000, odd: 150000 },
  ]);
});

test('writes a wide table with many tiny partitions in little memory', async () => {
  const columns = Array.from({ length: 400 }, (_, index) => `(n + ${index})::text AS c${index}`);
  const user = await postgresProject(
    `CREATE TABLE t AS SELECT n % 75 AS part, ${columns} FROM generate_series(1, 300) n`,
  );
  const job = await user.publish(user.jobs({}, { partition_by: ['part'], filter: "c0 <> '1'" }), ['--memory', '1GB']);
  expect(job).toMatchObject({ rows: 299, files: 75 });
  const computed = { select: ['* REPLACE (c0::INT % 75 AS part)'], partition_by: ['part'], filter: "c0 <> '1'" };
  expect(await user.publish(user.jobs({}, computed), ['--memory', '1GB'])).toMatchObject({ rows: 299, files: 75 });
  expect(
    await user.query('SELECT count(*) AS n FROM t WHERE c399::INT = c0::INT + 399 AND part = c0::INT % 75'),
  ).toEqual([{ n: 299 }]);
});

test('a wide table keeps every value, though its rows wait packed and its SQL reads some', async () => {
  const kinds = [
    (index) => `nullif(n % ${index + 2}, 0)`,
    (index) => `CASE WHEN n % 3 = 0 THEN 'v' || n * ${index} END`,
    () => 'CASE WHEN n > 9000 THEN n / 2 END',
    () => 'NULL::int',
    // The kernel leaves a time of day to DuckDB.
    (index) => (index === 4 ? "TIME '00:00' + n * INTERVAL '1 second'" : '7'),
  ];
  const columns = Array.from({ length: 130 }, (_, index) => `${kinds[index % kinds.length](index)} AS c${index}`);
  const user = await postgresProject(`CREATE TABLE t AS SELECT n, ${columns} FROM generate_series(1, 13001) n`);
  const job = { select: ['*', 'n % 3 AS part'], partition_by: ['part'], filter: 'c0 IS NULL OR c2 > 0' };
  await user.publish(user.jobs({}, job));
  const row = columns.map((_, index) => `coalesce(c${index}::text, 'NULL')`).join(" || '|' || ");
  const digest = `SELECT md5(string_agg(${row}, ',' ORDER BY n)) AS digest FROM t`;
  expect(await user.query(digest)).toEqual(await user.execute(`${digest} WHERE ${job.filter}`));
});

/** A killed process that nobody has waited for still has its id. */
function isRunning(pid) {
  try {
    return (
      process.kill(pid, 0) && (process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')))
    );
  } catch {
    return false;
  }
}
