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
