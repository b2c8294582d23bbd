import { describe, expect, test } from 'vitest';
import { mysqlProject, mysqlSuite } from '../../support/mysql-suite.js';
import { PASSWORD } from '../../support/postgres.js';

const counting = (count) => `WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < ${count})`;

mysqlSuite('mysql', (count) => `(${counting(count)} SELECT n FROM r) numbers`);

describe('the first login of a user', () => {
  const query =
    "SELECT variable_value <> '' AS tls FROM performance_schema.session_status WHERE variable_name = 'Ssl_cipher'";

  async function newUser(settings) {
    const user = await mysqlProject('mysql', 'DO 0');
    await user.execute(
      `CREATE USER ${user.database} IDENTIFIED BY '${PASSWORD}'; GRANT SELECT ON * TO ${user.database}`,
    );
    return { ...user, file: user.jobs({ query }, {}, { user: user.database, url: user.connection.url + settings }) };
  }

  test.each([
    ['', 1],
    ['?ssl-mode=REQUIRED', 1],
    ['?useSSL=false&allowPublicKeyRetrieval=true', 0],
  ])('works with "%s"', async (settings, tls) => {
    const user = await newUser(settings);
    await user.publish(user.file);
    expect(await user.query('FROM t')).toEqual([{ tls }]);
  });

  test.each([
    ['?ssl-mode=DISABLED', /no first login without TLS.*allowPublicKeyRetrieval=true/],
    ['?ssl-mode=VERIFY_CA', /certificate.*Check "ssl-mode" and "ssl-ca"/],
  ])('is refused with "%s"', async (settings, message) => {
    const user = await newUser(settings);
    expect(await user.failure(user.file)).toMatch(message);
  });
});
