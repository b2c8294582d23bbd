import fc from 'fast-check';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { quoteName, quoteText } from '../../dist/sources/database/mysql/types.js';
import { uniqueName } from './aws.js';
import { withJobs } from './database.js';
import { databaseSuite } from './database-suite.js';
import { plannedTasks, retries } from './journal.js';
import { followModel, MODEL_TABLE } from './model.js';
import { until } from './ports.js';
import { PASSWORD } from './postgres.js';
import { project } from './project.js';
import { connectMysql } from './services.js';
import { NAMES, sample } from './texts.js';

/** An empty database on `server`, which is "mysql" or "mariadb", after `sql` has run in it. */
export async function mysqlProject(server, sql, files = {}) {
  const [port, database] = [inject(`${server}Port`), uniqueName()];
  const client = await connectMysql(port);
  onTestFinished(() => client.end());
  const execute = async (text) => (await client.query(text))[0];
  await execute(
    `CREATE DATABASE ${database} CHARACTER SET utf8mb4; USE ${database}; SET sql_mode = '', time_zone = '+02:00'; ${sql}`,
  );
  const connection = { url: `jdbc:mysql://127.0.0.1:${port}/${database}`, user: 'root', password_file: 'PASSWORD' };
  return withJobs(project({ PASSWORD, ...files }), connection, { execute, database });
}

/** The tests that MySQL and MariaDB must both pass. `numbers` is as for `databaseSuite`. */
export function mysqlSuite(server, numbers) {
  const open = (sql, files) => mysqlProject(server, sql, files);
  const large = `CREATE TABLE t (PRIMARY KEY (id)) AS SELECT n AS id, 100 AS balance, 'x' AS pad FROM ${numbers(400_000)}`;

  // A table is cut with no setting only if it has a key.
  databaseSuite({
    open: (sql, files) => open(sql.includes('skewed') ? `${sql}; ALTER TABLE t ADD PRIMARY KEY (id)` : sql, files),
    numbers,
  });

  test('tables that are kept current equal the source after every run', async () => {
    await followModel(await open(MODEL_TABLE), { widen: (name) => `ALTER TABLE t MODIFY ${name} bigint` });
  });

  test('a fingerprint notices what a checksum or a rounded value would hide', async () => {
    const user = await open(`CREATE TABLE t (id int, a varchar(9), b varchar(9), f float, d double, day date, raw blob);
      INSERT INTO t VALUES (1, 'x', NULL, 16777215, -1.2345678901234567e-100, '2024-01-01', X'00'), (2, 'y', '', 1, 1, NULL, NULL)`);
    await user.publish(user.jobs({}, { refresh: 'changed' }));
    expect(await user.publish()).toMatchObject({ rows: 0, unchanged: { rows: 2 }, warnings: [] });
    for (const change of [
      "a = IF(id = 1, 'y', 'x')",
      'b = a, a = NULL WHERE id = 1',
      'b = NULL WHERE id = 2',
      "a = 'X' WHERE id = 2",
      'f = 16777214 WHERE id = 1',
      'd = -1.2345678901234569e-100 WHERE id = 1',
      "raw = X'0000' WHERE id = 1",
    ]) {
      await user.execute(`UPDATE t SET ${change}`);
      expect(await user.publish(), change).toMatchObject({ rows: 2, warnings: [] });
    }
  });

  test("a mirror takes the tables and views of the URL's database", async () => {
    const user = await open(`CREATE TABLE \`Odd "name\` (id int PRIMARY KEY); CREATE VIEW v AS SELECT 1 AS one;
      CREATE TABLE old (id int) ENGINE = MyISAM`);
    const lines = { '*': { refresh: 'changed' }, 'odd*': { mode: 'merge' } };
    const { summary } = await user.run({ connections: user.jobs().connections, mirrors: { db: lines } });
    expect(summary.jobs).toMatchObject([
      { name: 'odd__name', error: null, deleted: 0 },
      { name: 'old', error: null, warnings: [expect.stringContaining('MyISAM tables have no snapshots')] },
      { name: 'v', rows: 1 },
    ]);
  });

  test('every type arrives exact, and a column with a zero date becomes text', async () => {
    const cases = [
      ['TINYINT(1)', '-128', 'TINYINT', -128],
      ['INT UNSIGNED ZEROFILL', '4294967295', 'BIGINT', 4294967295],
      ['BIGINT', '-9223372036854775808', 'BIGINT', '-9223372036854775808'],
      ['BIGINT UNSIGNED', '18446744073709551615', 'DECIMAL(20,0)', '18446744073709551615'],
      ['DECIMAL(38,10)', `-${'9'.repeat(28)}.0000000001`, 'DECIMAL(38,10)', `-${'9'.repeat(28)}.0000000001`],
      ['DECIMAL(65,0) UNSIGNED', '9'.repeat(65), 'VARCHAR', '9'.repeat(65)],
      ['FLOAT', '16777215', 'FLOAT', 16777215],
      ['FLOAT', '0.1', 'FLOAT', 0.1],
      ['DOUBLE', '1.2345678901234567e-300', 'DOUBLE', 1.2345678901234568e-300],
      ['BIT(1)', "b'1'", 'BOOLEAN', true],
      ['BIT(10)', "b'1000000001'", 'BIGINT', 513],
      ['BIT(64)', '18446744073709551615', 'DECIMAL(20,0)', '18446744073709551615'],
      ['YEAR', '1901', 'SMALLINT', 1901],
      ['TIME(6)', "'-838:59:58.000001'", 'VARCHAR', '-838:59:58.000001'],
      ['DATE', "'0001-01-01'", 'DATE', '0001-01-01'],
      ['DATE', "'0000-00-00'", 'VARCHAR', '0000-00-00'],
      ['DATETIME', "'2024-02-00 00:00:00'", 'VARCHAR', '2024-02-00 00:00:00'],
      ['DATETIME(6)', "'1582-10-10 02:30:00.000001'", 'TIMESTAMP', '1582-10-10 02:30:00.000001'],
      ['TIMESTAMP(3) NULL', "'2024-03-10 04:30:00.123'", 'TIMESTAMPTZ', '2024-03-10 02:30:00.123+00'],
      ['VARBINARY(4)', "X'00FF220A'", 'BLOB', '\\x00ff220a'],
      ['BLOB', "X''", 'BLOB', '\\x'],
      ['TEXT', String.raw`'😀,"\\\r\n\0'`, 'VARCHAR', '😀,"\\\r\n\0'],
      ['VARCHAR(5)', "''", 'VARCHAR', ''],
      ['VARCHAR(5) CHARACTER SET latin1', "'é€'", 'VARCHAR', 'é€'],
      ["ENUM('b,c', 'a')", "'b,c'", 'VARCHAR', 'b,c'],
      ['JSON', `'{"n": 12345678901234567890}'`, 'VARCHAR', '{"n": 12345678901234567890}'],
      ['POINT', 'POINT(0, 1)', 'BLOB', `\\x000000000101000000${'0'.repeat(28)}f03f`],
    ];
    const user = await open(`CREATE TABLE t (${cases.map(([type], index) => `c${index} ${type}`)});
    INSERT INTO t VALUES (${cases.map(([, written]) => written)}), (${cases.map(() => 'NULL')})`);
    const { warnings } = await user.publish(user.jobs());
    const [types, rows] = [user.types('t'), await user.query('FROM t')];
    for (const [index, [type, , stored, value]] of cases.entries()) {
      expect
        .soft([type, types[`c${index}`], ...rows.map((row) => row[`c${index}`])])
        .toEqual([type, stored, value, null]);
    }
    expect(warnings).toEqual([expect.stringContaining('"0000-00-00"'), expect.stringContaining('"2024-02-00')]);
  });

  describe('one snapshot', () => {
    test('a table under constant writes comes out as it was at one instant, in several chunks', async () => {
      const user = await open(large);
      const { ended } = user.startRun(user.jobs());
      let running = true;
      ended.finally(() => (running = false));
      for (let turn = 1; running; turn++) {
        const [low, high] = [1 + (turn % 1000), 400_000 - (turn % 1000)];
        await user.execute(
          `BEGIN; UPDATE t SET balance = balance - 7 WHERE id = ${low}; UPDATE t SET balance = balance + 7 WHERE id = ${high}; COMMIT`,
        );
      }
      expect((await ended).job).toMatchObject({ status: 'ok', warnings: [] });
      expect([retries(user), plannedTasks(user)]).toEqual([[], 2]);
      const found = await user.query(
        'SELECT count(DISTINCT id) AS ids, sum(balance) AS total, min(balance) < 100 AS written FROM t',
      );
      expect(found).toEqual([{ ids: 400_000, total: 40_000_000, written: true }]);
    });

    test('a chunk that must be read again has the table read by one statement', async () => {
      const user = await open(
        `${large}; ALTER TABLE t ADD day DATE DEFAULT '2024-01-01'; UPDATE t SET day = 0 WHERE id = 399999`,
      );
      expect((await user.publish(user.jobs())).rows).toBe(400_000);
      expect(retries(user)).toMatchObject([{ event: 'job:retry', message: expect.stringContaining('one statement') }]);
      expect(await user.query("SELECT id FROM t WHERE day = '0000-00-00'")).toEqual([{ id: 399_999 }]);
    });

    test('a user who may not lock the table, or a table with no snapshots, gets a warning', async () => {
      const user = await open(large);
      await user.execute(
        `CREATE USER ${user.database} IDENTIFIED BY '${PASSWORD}'; GRANT SELECT ON t TO ${user.database}`,
      );
      const limited = await user.publish(user.jobs({}, {}, { user: user.database }));
      expect(limited).toMatchObject({
        rows: 400_000,
        warnings: [expect.stringMatching(/share no snapshot.*Grant LOCK TABLES/)],
      });
      await user.execute('ALTER TABLE t ENGINE = MyISAM');
      expect((await user.publish(user.jobs())).warnings).toEqual([
        expect.stringContaining('MyISAM tables have no snapshots'),
      ]);
    });
  });

  test('a connection that is killed in mid-result is retried, and loses no row', async () => {
    const user = await open(`${large}; DO GET_LOCK(DATABASE(), 0)`);
    const { ended } = user.startRun(
      user.jobs({ query: 'SELECT id, IF(id = 200000, GET_LOCK(DATABASE(), 60), 0) AS waited FROM t' }),
    );
    const waiting = "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'";
    const { id } = await until('the read to wait', async () => (await user.execute(waiting))[0]);
    await user.execute(`KILL ${id}; DO RELEASE_LOCK(DATABASE())`);
    expect((await ended).job).toMatchObject({ status: 'ok', rows: 400_000 });
    expect(retries(user)).toMatchObject([{ event: 'task:retry' }]);
  });

  test('a wrong password is not retried, and an ENUM does not split a table', async () => {
    const user = await open("CREATE TABLE t (size ENUM('small', 'large'))");
    expect(await user.failure(user.jobs({ split_by: 'size' }))).toContain('"size" is enum, which has no ranges');
    user.write({ PASSWORD: 'not-the-password' });
    expect(await user.failure(user.jobs())).toMatch(/^cannot connect.*Access denied.*Check "user" and the password.$/);
  });

  test('every double and float arrives exact', async () => {
    const finite = { noNaN: true, noDefaultInfinity: true };
    const short = fc.tuple(fc.maxSafeInteger(), fc.nat(20)).map(([digits, places]) => digits / 10 ** places);
    const rows = sample(fc.tuple(fc.oneof(fc.double(finite), short), fc.float(finite)), 2000).filter(
      (row) => !row.includes(0),
    );
    const values = rows.map((row, id) => `(${id}, ${row.map((number) => number.toExponential())})`);
    const user = await open(`CREATE TABLE t (id INT, d DOUBLE, f FLOAT); INSERT INTO t VALUES ${values}`);
    await user.publish(user.jobs());
    expect((await user.query('SELECT d, f::DOUBLE AS f FROM t ORDER BY id')).map(({ d, f }) => [d, f])).toEqual(rows);
  });

  test('the server reads back each text and name, whatever a backslash means to it', async () => {
    const { execute } = await open('SELECT 1');
    for (const mode of ['', 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES']) {
      await execute(`SET sql_mode = '${mode}'`);
      for (const text of NAMES) {
        // A name has no leading space, and no character past U+FFFF.
        const name = `n${text.replaceAll('😀', '')}n`;
        expect(await execute(`SELECT ${quoteText(text)} AS ${quoteName(name)}`)).toEqual([{ [name]: text }]);
      }
    }
  });
}
