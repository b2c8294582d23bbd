import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../../dist/sources/database/address.js';
import { selectItem, storedAs } from '../../../dist/sources/database/oracle/types.js';
import { heldSecret } from '../../../dist/support/secrets.js';
import { serve } from '../../support/aws.js';
import { postgresProject, withJobs } from '../../support/database.js';
import { databaseSuite } from '../../support/database-suite.js';
import { stopAfter } from '../../support/interrupt.js';
import { plannedTasks, retries } from '../../support/journal.js';
import { PYTHON, project, ROOT } from '../../support/project.js';

/** A project whose Oracle is the stand-in. When the test ends, sqlglot parses every statement that was sent. */
async function oracleProject(sql, files = {}) {
  const user = await postgresProject(sql, { ...files, 'oracle/.keep': '' });
  user.variables.NODE_OPTIONS = `--import ${ROOT}test/support/oracle-stand-in.js`;
  user.variables.ORACLE_STAND_IN = JSON.stringify({
    folder: user.path('oracle'),
    port: user.port,
    database: user.database,
  });
  const log = user.path('oracle/calls.jsonl');
  const calls = (kind) =>
    existsSync(log)
      ? readFileSync(log, 'utf8')
          .trim()
          .split('\n')
          .flatMap((line) => JSON.parse(line)[kind] ?? [])
      : [];
  onTestFinished(() => {
    const input = JSON.stringify([...new Set(calls('sql'))]);
    const unparsed = execFileSync(PYTHON, [`${ROOT}test/support/parse_sql.py`, 'oracle'], { input, encoding: 'utf8' });
    expect(unparsed).toMatch(/^(ALTER SESSION\n)?$/);
  });
  const faults = (...list) => user.write({ 'oracle/faults.json': list });
  return withJobs(user, { ...user.connection, url: 'jdbc:oracle:thin:@//127.0.0.1:1/service' }, { calls, faults });
}

const LARGE = 'CREATE TABLE t AS SELECT n AS id, 0 AS a, 0 AS b FROM generate_series(1, 300000) n';

describe('the shared suite, on the stand-in', () => {
  databaseSuite({ open: oracleProject, numbers: (count) => `generate_series(1, ${count}) AS numbers(n)` });
});

test.each([16, 1])('with %i connections, only the partitions that have changed are read', async (max_connections) => {
  const columns = Array.from({ length: 100 }, (_, index) => `n AS c${index}`);
  const user =
    await oracleProject(`CREATE TABLE t AS SELECT n % 3 AS part, '2024-01-01'::timestamp(0) AS seen, ${columns}
    FROM generate_series(1, 30) n`);
  await user.publish(user.jobs({}, { refresh: 'changed', partition_by: ['part'] }, { max_connections }));
  await user.execute('UPDATE t SET c99 = NULL WHERE c0 = 3');
  expect(await user.publish()).toMatchObject({ rows: 10, unchanged: { rows: 20, partitions: 2 }, warnings: [] });
  expect(await user.query('SELECT count(*) AS n, count(c99) AS filled FROM t')).toEqual([{ n: 30, filled: 29 }]);

  await user.execute('ALTER TABLE t ADD clob_note text');
  expect(await user.publish()).toMatchObject({
    rows: 30,
    warnings: [expect.stringMatching(/cannot hash "CLOB_NOTE"/)],
  });
});

test("a mirror's tables are read as of one SCN, and merged by their primary keys", async () => {
  const user = await oracleProject(
    `CREATE TABLE a (id int PRIMARY KEY); INSERT INTO a VALUES (1); CREATE VIEW b AS SELECT * FROM a`,
  );
  const mirrors = { db: { 'public.*': {}, a: { mode: 'merge' } } };
  const { summary } = await user.run({ connections: user.jobs().connections, mirrors });
  expect(summary).toMatchObject({
    status: 'ok',
    warnings: [],
    jobs: ['a', 'b'].map((name) => ({ name, rows: 1, warnings: [] })),
  });
  expect(new Set(user.calls('sql').flatMap((sql) => sql.match(/AS OF SCN \d+/) ?? [])).size).toBe(1);
});

test('values arrive exact, from the forms that the driver gives', async () => {
  const user = await oracleProject(String.raw`CREATE TABLE t AS SELECT
    -0.05::numeric AS bare, 1234567890123456789012345678901234567890::numeric AS forty, 0.5::numeric(38, 37) AS fixed,
    12300::numeric(3, -2) AS hundreds, 0.1::real AS single, '-0'::float8 AS zero, '0024-03-10 02:30:00'::timestamp(0) AS early,
    '2024-03-10 02:30:00.123456'::timestamp AS gap, '2024-01-01 01:00:00+01'::timestamptz AS zoned, E'a,"b"\n' AS clob_note,
    '\x00ff'::bytea AS picture, '' AS empty, '{"n": 12345678901234567890}'::json AS document, interval '1 day' AS span`);
  await user.publish(user.jobs());
  expect(await user.query('FROM t')).toEqual([
    {
      BARE: '-0.05',
      FORTY: '1234567890123456789012345678901234567890',
      FIXED: `0.5${'0'.repeat(36)}`,
      HUNDREDS: '12300',
      SINGLE: 0.1,
      ZERO: -0,
      EARLY: '0024-03-10 02:30:00',
      GAP: '2024-03-10 02:30:00.123456',
      ZONED: '2024-01-01 00:00:00+00',
      CLOB_NOTE: 'a,"b"\n',
      PICTURE: '\\x00ff',
      EMPTY: null,
      DOCUMENT: '{"n": 12345678901234567890}',
      SPAN: '1 day',
    },
  ]);
  expect(user.types('t')).toMatchObject({
    BARE: 'VARCHAR',
    FIXED: 'DECIMAL(38,37)',
    HUNDREDS: 'DECIMAL(5,0)',
    EARLY: 'TIMESTAMP',
    GAP: 'TIMESTAMP',
  });
});

test('a type that cannot be read is refused by name', async () => {
  const user = await oracleProject('CREATE TABLE t (scan xml)');
  expect(await user.failure(user.jobs())).toContain('"SCAN" is BFILE, which cannot be read');
});

test('fetches fewer rows at a time the wider they are', async () => {
  const user = await oracleProject("CREATE TABLE t AS SELECT 1 AS id, 'a'::varchar(4000) AS wide, 'b' AS clob_note");
  for (const list of ['id', 'wide', 'clob_note']) await user.publish(user.jobs({ query: `SELECT ${list} FROM t` }));
  expect(user.calls('fetch')).toEqual([10_000, 2084, 32]);
});

test('counts and reads every chunk as of one SCN, from the first source that is granted', async () => {
  const user = await oracleProject(LARGE);
  user.faults({ when: 'V\\$DATABASE', code: 'ORA-00942' });
  expect((await user.publish(user.jobs())).warnings).toEqual([]);
  const reads = user.calls('sql').filter((sql) => /^SELECT (count|"ID")/.test(sql));
  expect([reads.length, new Set(reads.map((sql) => /"T" AS OF SCN (\d{20,})/.exec(sql)[1])).size]).toEqual([3, 1]);
});

test('a resumed run goes on as of the same SCN, and reads all again once that is gone', async () => {
  const user = await oracleProject('CREATE TABLE t AS SELECT n AS id, 1 AS state FROM generate_series(1, 900) n');
  const states = () => user.query('SELECT state, count(*) AS n FROM t GROUP BY state');
  // The stand-in's SCN ends with its process, unless it is given a snapshot that lives on.
  const keeper = await user.connect();
  await keeper.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
  const { rows } = await keeper.query('SELECT pg_export_snapshot() AS id');
  const interrupt = () => stopAfter(user, user.jobs({ split_by: 'id', chunks: 4 }), '"task:done"');
  await interrupt();
  user.write({ [`oracle/${user.journal().find(({ memo }) => memo).memo.snapshot}`]: rows[0].id });
  await user.execute('UPDATE t SET state = 2');
  expect((await user.publish(undefined, ['--resume'])).warnings).toEqual([]);
  expect(user.journal().some(({ attempt }) => attempt === 0)).toBe(true);
  expect((await states()).map(Object.values).join()).toBe('1,900');

  await interrupt();
  await user.execute('UPDATE t SET state = 3');
  user.faults({ when: user.journal().find(({ memo }) => memo).memo.snapshot, code: 'ORA-08181' });
  expect((await user.publish(undefined, ['--resume'])).warnings).toEqual([expect.stringContaining('is gone')]);
  expect((await states()).map(Object.values).join()).toBe('3,900');
});

test('warns, and still reads, where flashback is not granted', async () => {
  const user = await oracleProject(LARGE);
  user.faults({ when: 'AS OF SCN', code: 'ORA-01031' });
  expect(await user.publish(user.jobs())).toMatchObject({
    rows: 300_000,
    warnings: [expect.stringMatching(/share no snapshot.*ORA-01031.*Grant FLASHBACK/)],
  });
});

test.each([
  [{ when: 'getRows from 20000', code: 'NJS-500', isRecoverable: true }, 'task:retry'],
  ...['ORA-12516', 'NJS-518', 'NJS-519', 'ORA-12528', 'ORA-02391'].map((code) => [
    { when: 'connect', code },
    'job:retry',
  ]),
  [{ when: 'getRows from 20000', code: 'ORA-12801', message: 'ORA-12801: in P001\nORA-01555: too old' }, 'job:retry'],
  [{ when: 'AS OF SCN', code: 'ORA-01466' }, 'job:retry'],
  [{ when: 'getRows from 20000', code: 'ORA-01555' }, 'job:retry'],
  [{ when: 'getRows from 20000', hang: true }, 'task:retry'],
])('recovers from %j', async (fault, event) => {
  const user = await oracleProject('CREATE TABLE t AS SELECT n AS id FROM generate_series(1, 30000) n');
  user.faults({ ...fault, times: 1 });
  expect((await user.publish(user.jobs({}, {}, { call_timeout: 4 }))).rows).toBe(30_000);
  expect(retries(user)).toMatchObject([
    { event, message: expect.stringContaining(fault.code ?? 'did not answer for 4 s') },
  ]);
});

test('sends a wrong password once, however many jobs use it', async () => {
  const user = await oracleProject('SELECT 1', { PASSWORD: 'not-the-password' });
  const file = user.jobs();
  const { summary } = await user.run({ ...file, jobs: { a: file.jobs.t, b: file.jobs.t, c: file.jobs.t } });
  expect(summary.jobs.map(({ error }) => /ORA-01017.*Check "user"/.test(error))).toEqual([true, true, true]);
  expect(user.calls('connect')).toHaveLength(1);
});

test('tries each job where a connection fails for another reason than the login', async () => {
  const user = await oracleProject('CREATE TABLE t AS SELECT 1 AS id');
  user.faults({ when: 'connect', code: 'ORA-01033', times: 1 });
  const file = user.jobs();
  const { summary } = await user.run({ ...file, jobs: { a: file.jobs.t, b: file.jobs.t } });
  expect(summary.jobs.map(({ status }) => status).sort()).toEqual(['failed', 'ok']);
});

test('samples the row ids of the selected rows alone', async () => {
  const user = await oracleProject(LARGE);
  expect((await user.publish(user.jobs({ where: 'id <= 1000', chunks: 2 }))).rows).toBe(1000);
  expect(user.calls('sql').filter((sql) => sql.includes('SAMPLE'))).toEqual([
    expect.stringMatching(/SAMPLE \([\d.]+\) WHERE \(id <= 1000\) ORDER BY ROWID$/),
  ]);
  expect(plannedTasks(user)).toBe(2);
});

test('fetches XMLTYPE as a CLOB', () => {
  expect(selectItem(storedAs({ name: 'X', dbTypeName: 'XMLTYPE' }))).toBe('XMLSERIALIZE(CONTENT "X" AS CLOB)');
});

test('uses thick mode only when drivers/ holds the client', async () => {
  const user = await oracleProject('CREATE TABLE t AS SELECT 1 AS id');
  await user.publish(user.jobs({}, {}, { url: 'jdbc:oracle:thin:@prod_high?TNS_ADMIN=/etc/wallet&retry_count=2' }));
  expect([user.calls('thick'), user.calls('connect')[0]]).toMatchObject([
    [],
    { connectString: 'prod_high', configDir: '/etc/wallet' },
  ]);
  user.write({ 'drivers/instantclient_19/libclntsh.so.19.1': '' });
  await user.publish();
  expect(user.calls('thick')).toEqual(
    Array(2).fill({ libDir: user.path('drivers/instantclient_19'), configDir: '/etc/wallet' }),
  );
});

test.each([
  ['oracle://scott:ti%40ger@db:1521/orcl', 'db:1521/orcl', 'scott', 'ti@ger'],
  ['jdbc:oracle:thin:@//db:1521/orcl', '//db:1521/orcl'],
  ['jdbc:oracle:thin:scott/ti@ger@db:1521/orcl', 'db:1521/orcl', 'scott', 'ti@ger'],
  [
    'jdbc:oracle:thin:scott/"ti/ger"@db:1521:ORCL',
    '(DESCRIPTION=(ADDRESS=(PROTOCOL=TCP)(HOST=db)(PORT=1521))(CONNECT_DATA=(SID=ORCL)))',
    'scott',
    'ti/ger',
  ],
  [
    'jdbc:oracle:thin:@tcps://db:2484/orcl?oracle.net.ssl_version=1.2&retry_count=2&user=scott&password=tiger',
    'tcps://db:2484/orcl?retry_count=2',
    'scott',
    'tiger',
  ],
  ['jdbc:oracle:oci:@(DESCRIPTION=(ADDRESS=(HOST=db)(PORT=1521)))', '(DESCRIPTION=(ADDRESS=(HOST=db)(PORT=1521)))'],
])('takes the URL %s', (url, location, user = undefined, password = undefined) => {
  const address = parseAddress(url);
  expect([address.kind, address.location, address.user, address.password && heldSecret(address.password)]).toEqual([
    'oracle',
    location,
    user,
    password,
  ]);
});

test('the real driver takes our form of a SID, and its failure to connect is retried', async () => {
  const { port } = new URL(await serve((_, __, reply) => reply.destroy()));
  const user = withJobs(project(), { url: `jdbc:oracle:thin:scott/tiger@127.0.0.1:${port}:ORCL` });
  expect(await user.failure(user.jobs())).toMatch(/^cannot connect to "db" .*NJS-5[02]\d.*\(tried 5 times\)/);
});
