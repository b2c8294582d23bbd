import { expect, test } from 'vitest';
import { mysqlProject, mysqlSuite } from '../../support/mysql-suite.js';

mysqlSuite('mariadb', (count) => `(SELECT CAST(seq AS SIGNED) AS n FROM seq_1_to_${count}) numbers`);

test('a server with no TLS is refused where TLS is required', async () => {
  const user = await mysqlProject('mariadb', 'CREATE TABLE t (id INT)');
  const jobs = user.jobs({}, {}, { url: `${user.connection.url}?sslMode=REQUIRED` });
  expect(await user.failure(jobs)).toMatch(/does not support secure connection.*"ssl-mode"/);
});

// MySQL would not store it.
test('text that the driver cannot decode gives a warning', async () => {
  const user = await mysqlProject(
    'mariadb',
    "CREATE TABLE t (a VARCHAR(3) CHARACTER SET utf8mb3); INSERT INTO t VALUES (X'eda080')",
  );
  expect((await user.publish(user.jobs())).warnings).toEqual([expect.stringContaining('U+FFFD')]);
});

test('bytes that the server would send as question marks give a warning, and real question marks do not', async () => {
  const user = await mysqlProject(
    'mariadb',
    `CREATE TABLE t (a varchar(9) CHARACTER SET ascii, w text CHARACTER SET cp1250, fine text CHARACTER SET cp1250);
     INSERT INTO t VALUES (_binary X'636166E9', _binary X'618162', 'č?')`,
  );
  expect((await user.publish(user.jobs())).warnings).toEqual([
    expect.stringMatching(/^in 1 row, "a" has bytes that are not valid ascii/),
    expect.stringMatching(/^in 1 row, "w" has bytes that are not valid cp1250/),
  ]);
  expect((await user.publish(user.jobs({ query: 'SELECT CAST(a AS BINARY) AS a, fine FROM t' }))).warnings).toEqual([]);
  expect(await user.query('SELECT hex(a) AS a, fine FROM t')).toEqual([{ a: '636166E9', fine: 'č?' }]);
});

test.each([{ cursor: 'id' }, { cursor: 'seen', key: ['id'] }])(
  'a zero date stops an append by %j with its value, and is then set aside once',
  async (source) => {
    const user = await mysqlProject(
      'mariadb',
      "CREATE TABLE t (id int PRIMARY KEY, seen datetime NOT NULL); INSERT INTO t VALUES (1, '2024-01-01')",
    );
    await user.publish(user.jobs(source, { mode: 'append' }));
    await user.execute(`INSERT INTO t VALUES (2, '${source.key ? '2024-02-00' : '0000-00-00'}')`);
    expect(await user.failure()).toMatch(/^"seen" has the value "\d{4}-0\d-00 00:00:00".*"types".*max_rejects/);
    const lenient = user.jobs(source, { mode: 'append', types: { seen: 'timestamp' }, max_rejects: 1 });
    expect(await user.publish(lenient)).toMatchObject({ rows: 0, rejected: 1 });
    expect(await user.publish()).toMatchObject({ rows: 0, rejected: 0, warnings: [] });
    await user.execute("INSERT INTO t VALUES (3, '2024-03-00')");
    expect(await user.publish()).toMatchObject({ rejected: 1 });
    expect(await user.query('SELECT count(*) AS n, count(DISTINCT raw) AS different FROM _rejects')).toEqual([
      { n: 2, different: 2 },
    ]);
    await user.execute("INSERT INTO t VALUES (4, '2024-04-00'), (5, '2024-05-00')");
    expect(await user.failure()).toContain('4 bad records, since max_rejects is 1 and only 2 are set aside already');
  },
);

test('a merge with deletes does not pass over a new row whose cursor is a zero date', async () => {
  const user = await mysqlProject(
    'mariadb',
    "CREATE TABLE t (id int PRIMARY KEY, seen datetime); INSERT INTO t VALUES (1, '2024-01-01')",
  );
  const source = { cursor: 'seen', deletes: true };
  await user.publish(user.jobs(source, { mode: 'merge' }));
  await user.execute("INSERT INTO t VALUES (2, '0000-00-00')");
  expect(await user.failure()).toContain('"seen" has the value "0000-00-00');
  await user.execute('DELETE FROM t WHERE id = 2');
  await user.publish(user.jobs(source, { mode: 'merge', types: { seen: 'timestamp' }, max_rejects: 1 }));
  await user.execute("INSERT INTO t VALUES (2, '0000-00-00')");
  expect(await user.publish()).toMatchObject({ rejected: 1 });
});
