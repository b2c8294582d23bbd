// The vendors' jars in place of our own drivers, and the Java process itself.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { expect, inject, test } from 'vitest';
import { parseAddress } from '../../../dist/sources/database/address.js';
import { heldSecret } from '../../../dist/support/secrets.js';
import { postgresProject, withJobs } from '../../support/database.js';
import { withJars } from '../../support/jdbc.js';
import { mysqlProject } from '../../support/mysql-suite.js';
import { until } from '../../support/ports.js';
import { PASSWORD } from '../../support/postgres.js';
import { project } from '../../support/project.js';
import { expectReadAgain, TYPE_CHANGES } from '../../support/type-change.js';

async function throughJar(sql) {
  const user = withJars(await postgresProject(sql), 'postgresql');
  const url = `jdbc:postgresql://127.0.0.1:${user.port}/${user.database}`;
  return withJobs(user, { ...user.connection, url, driver: 'jdbc' }, { own: user.connection });
}

/** Reads the table `t` through each connection, in chunks. The first is our own driver's, which the others must equal. */
async function expectSameTables(user, connections) {
  const names = Object.keys(connections);
  const jobs = names.map((name) => [name, user.jobs({ connection: name, chunks: 2 }).jobs.t]);
  const { summary } = await user.run({ connections, jobs: Object.fromEntries(jobs) });
  const [own, ...others] = await Promise.all(
    summary.jobs.map(async ({ name, error, warnings }) => ({
      error,
      warned: warnings.map((warning) => warning.replace(/ cannot hold .*/, '')).sort(),
      tasks: user.journal().find(({ event, job }) => event === 'job:plan' && job === name)?.tasks.length,
      types: error ?? user.types(name),
      rows: error ?? (await user.query(`FROM ${name} ORDER BY id`)),
    })),
  );
  expect(own).toMatchObject({ error: null, rows: { length: 500 } });
  expect(own.tasks).toBeGreaterThan(1);
  for (const other of others) expect(other).toEqual(own);
}

test("PostgreSQL's jar gives the same table as our own driver, from chunks that share a snapshot", async () => {
  const user = await throughJar(String.raw`CREATE SCHEMA other; CREATE TYPE other.mood AS ENUM ('so, so');
    CREATE TYPE public.int4 AS ENUM ('y'); CREATE DOMAIN counted AS integer;
    CREATE TABLE t AS SELECT n AS id, n % 2 = 0 AS even, nullif(n % 3, 1)::int2 AS small, 9007199254740993 AS big,
      0.1::real AS single, '-0'::float8 AS zero, (n / 7.0)::numeric(9, 3) AS rate, 12300::numeric(3, -2) AS round,
      1.50::numeric AS free, 1e27::numeric(38, 10) AS wide, E'é😀\\\n' AS note, 'a'::char(3) AS padded, '\x00ff'::bytea AS raw,
      DATE '1582-10-10' AS gap, DATE '0044-03-15 BC' AS ides, TIMESTAMP '2024-03-10 02:30:00.000001' AS skipped,
      TIMESTAMP '1500-03-01 00:00:01.5' AS early, TIMESTAMPTZ '1800-01-01 02:30:00-05:30' AS instant, TIME '24:00' AS clock,
      ARRAY[1, NULL] AS list, ARRAY['so, so'::other.mood] AS moods, B'101' AS bits, 1.5::money AS cash, '{"a":  1.10}'::json AS json,
      'NaN'::numeric(5, 2) AS nan, 'infinity'::date AS never, 'y'::public.int4 AS namesake, n::counted AS counted
    FROM generate_series(1, 500) n; ALTER TABLE t ADD serial serial`);
  const { connection: jar, own } = user;
  await expectSameTables(user, { own, jar, printed: { ...jar, url: `${jar.url}?prepareThreshold=0` } });
});

test.each([
  ['a domain over a namesake', "CREATE TYPE public.int4 AS ENUM ('007'); CREATE DOMAIN odd AS public.int4", 'odd'],
  ['a type named serial', "CREATE TYPE public.serial AS ENUM ('007')", 'public.serial'],
  ['a type named numeric', `CREATE TYPE public."numeric" AS ENUM ('007')`, 'public."numeric"'],
  ['a type named constructor', "CREATE TYPE constructor AS ENUM ('007')", 'constructor'],
])("PostgreSQL's jar keeps the text of %s", async (_, definitions, type) => {
  const user = await throughJar(`${definitions};
    CREATE TABLE t AS SELECT n AS id, '007'::${type} AS code, 1.5::numeric(4, 2) AS rate FROM generate_series(1, 500) n;
    ALTER TABLE t ADD counter serial`);
  await expectSameTables(user, { own: user.own, jar: user.connection });
  expect(await user.query('SELECT DISTINCT code FROM jar')).toEqual([{ code: '007' }]);
});

test("with no snapshot, a change of type has PostgreSQL's jar read the table again", () =>
  expectReadAgain(throughJar, TYPE_CHANGES[0]));

test.each([
  ['mariadb', 'mariadb-java-client'],
  ['mysql', 'mysql-connector-j'],
])("%s's jar gives the same table as our own driver", async (server, jar) => {
  const user = await mysqlProject(
    server,
    `CREATE TABLE t (id INT PRIMARY KEY, tiny TINYINT(1), big BIGINT UNSIGNED, rate DECIMAL(9, 3), single FLOAT, bit BIT(1), bits BIT(10),
      yr YEAR, span TIME, zero DATE, skipped DATETIME(6), instant TIMESTAMP NULL, raw VARBINARY(4), note TEXT, kind ENUM('b', 'a'));
    INSERT INTO t WITH RECURSIVE r(seq) AS (SELECT 1 UNION ALL SELECT seq + 1 FROM r WHERE seq < 500)
    SELECT seq, -128, 18446744073709551615, seq / 7, 16777215, 1, 513, 1901, '-838:59:58', '0000-00-00',
      '2024-03-10 02:30:00.000001', '2024-03-10 04:30:00', X'00FF', 'é😀', 'a' FROM r`,
  );
  const url = `jdbc:${server}://127.0.0.1:${inject(`${server}Port`)}/${user.database}`;
  await expectSameTables(withJars(user, jar), {
    own: user.connection,
    jar: { ...user.connection, url, driver: 'jdbc' },
  });
});

test('Java gets no password in its arguments or variables, and ends with a parent that is killed', async () => {
  const user = await throughJar('CREATE VIEW t AS SELECT pg_sleep(600)::text AS waited');
  const url = `${user.connection.url}?password=${encodeURIComponent(PASSWORD)}`;
  const jobs = user.jobs({ query: 'SELECT waited FROM t' }, {}, { url, password_file: undefined });
  const { child } = user.startRun(jobs, [], { DB_PASSWORD: PASSWORD });
  const sleepers = () =>
    user.execute("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()");
  await until('the statement', async () => (await sleepers()).length > 0);

  const javas = execFileSync('pgrep', ['-f', user.path('drivers/postgresql.jar')], { encoding: 'utf8' }).match(/\d+/g);
  const shown = javas.flatMap((pid) =>
    ['cmdline', 'environ'].map((name) => readFileSync(`/proc/${pid}/${name}`, 'utf8')),
  );
  expect(shown.join()).toContain('parquetry.Bridge');
  expect(shown.join()).not.toContain('s3cret');
  child.kill('SIGKILL');
  const isRunning = (pid) => existsSync(`/proc/${pid}`) && readFileSync(`/proc/${pid}/cmdline`).length > 0;
  await until('Java and its statement to end', async () => !javas.some(isRunning) && (await sleepers()).length === 0);
});

test('says what to install: Java, a jar, or a compiler, for which a jar will do', async () => {
  const java = execFileSync('sh', ['-c', 'command -v java'], { encoding: 'utf8' }).trim();
  const user = withJobs(project({ 'jre/bin/java': `#!/bin/sh\nexec ${java} --limit-modules java.se "$@"\n` }), {
    url: 'jdbc:db2://127.0.0.1:1/erp',
  });
  chmodSync(user.path('jre/bin/java'), 0o755);
  Object.assign(user.variables, { XDG_CACHE_HOME: user.path('cache'), JAVA_HOME: user.path('jre') });
  expect(await user.failure(user.jobs(), [], { PATH: '', JAVA_HOME: '' })).toMatch(/needs Java.*Install a JDK/);
  const noJar = /no jar in .*drivers takes this URL\. Put the jar of com\.ibm\.db2:jcc there/;
  expect(await user.failure()).toMatch(noJar);
  withJars(user, 'h2');
  expect(await user.failure()).toMatch(/has no compiler.*org\.eclipse\.jdt:ecj/);
  withJars(user, 'ecj');
  expect(await user.failure()).toMatch(noJar);
  expect(user.list('cache')).toContainEqual(expect.stringMatching(/^parquetry\/jdbc-\w+\/parquetry\/Bridge\.class$/));
});

test("with IPTS_DRIVER, the extractor's jobs ask for Oracle's jar", async () => {
  const variables = { IPTS_DRIVER: 'jdbc', IPTS_URL: 'jdbc:oracle:thin:etl/s3cret@//127.0.0.1:1/ias' };
  const user = project(
    { 'config/default_settings.yaml': 'default_args: {}', 'config/table_definitions.yaml': 'tables: {}' },
    variables,
  );
  const { stdout, stderr } = await user.cli(['submit', '--json-string', '{"a": {"table_name": "iasworld.pardat"}}']);
  expect(stdout + stderr).toContain('Put the jar of com.oracle.database.jdbc:ojdbc11 there');
});

test.each([
  ['jdbc:sqlserver://h;user=u;password={a;b}}c};encrypt=true', 'jdbc:sqlserver://h;encrypt=true', 'a;b}c'],
  [
    'jdbc:sqlserver://h:1433;databaseName=d;Password=a?pwd=b;user=u',
    'jdbc:sqlserver://h:1433;databaseName=d',
    'a?pwd=b',
  ],
  ['jdbc:db2://h:50000/d:user=u;password=p@/;sslConnection=true;', 'jdbc:db2://h:50000/d:sslConnection=true;', 'p@/'],
  ['jdbc:db2://h/d:user=u;password=p;', 'jdbc:db2://h/d', 'p'],
  ['jdbc:snowflake://h/?user=u&db=d&password=a%26b', 'jdbc:snowflake://h/?db=d', 'a&b'],
  ['jdbc:teradata://h/USER=u,PASSWORD=p,TMODE=ANSI', 'jdbc:teradata://h/TMODE=ANSI', 'p'],
  ['jdbc:oracle:thin:u/"p@x"@//h:1521/s', 'jdbc:oracle:thin:@//h:1521/s', 'p@x'],
  ['jdbc:mysql://u:p%40@h/d', 'jdbc:mysql://h/d', 'p@'],
])('takes the login out of %s', (url, location, password) => {
  const address = parseAddress(url, 'jdbc');
  expect([address.location, address.user, heldSecret(address.password)]).toEqual([location, 'u', password]);
});

test('holds the other secrets of a URL too, and refuses one that it cannot take out', () => {
  const { location, secrets } = parseAddress('jdbc:sqlserver://h;accessToken=t0ken;trustStorePassword=st0re');
  expect([location, ...secrets.map(({ key, password }) => [key, heldSecret(password)])]).toEqual([
    'jdbc:sqlserver://h',
    ['accessToken', 't0ken'],
    ['trustStorePassword', 'st0re'],
  ]);
  expect(parseAddress('jdbc:postgresql://h/d?user=a+b%2B', 'jdbc').user).toBe('a b+');
  for (const key of ['SecretKey', 'secret_key', 'OAuthPvtKey', 'passcode', 'extraCredentials'])
    expect(parseAddress(`jdbc:other://h?${key}=s3cret&db=d`).location).toBe('jdbc:other://h?db=d');
  for (const url of ['jdbc:mysql://(host=h)(password=p)/d', 'jdbc:other://u:a/b@h/d'])
    expect(() => parseAddress(url, 'jdbc')).toThrow('Put it in "password_file"');
});
