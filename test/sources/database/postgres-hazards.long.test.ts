import { expect, test } from 'vitest';
import { postgresProject } from '../../support/database.js';
import { connectPostgres, PASSWORD } from '../../support/postgres.js';

test.each([
  [{ table: 'orders' }, true],
  [{ table: 'recent' }, true],
  [{ query: 'SELECT * FROM orders' }, true],
  [{ table: 'copied', where: 'id IN (SELECT id FROM orders)' }, true],
  [{ table: 'copied' }, false],
])('row-level security behind %j is told, and deletes no partition unasked', async (source, isHidden) => {
  const user = await postgresProject(`
    CREATE TABLE orders AS SELECT g AS id, 't' || g % 4 AS tenant FROM generate_series(1, 1000) g;
    CREATE TABLE copied AS TABLE orders; CREATE VIEW recent AS TABLE orders`);
  const role = user.database;
  await user.execute(`CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}'; GRANT SELECT ON orders, copied TO ${role};
    ALTER VIEW recent OWNER TO ${role}`);
  const jobs = (job) => user.jobs(source, { partition_by: ['tenant'], ...job }, { user: role });
  expect(await user.publish(jobs())).toMatchObject({ rows: 1000, warnings: [] });

  await user.execute("ALTER TABLE orders ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON orders USING (tenant = 't1')");
  if (!isHidden) return expect(await user.publish()).toMatchObject({ rows: 1000, warnings: [] });
  const before = user.fingerprint();
  expect(await user.failure()).toMatch(/^row-level security .* 3 partitions would be deleted.*allow_wipe/);
  expect(user.fingerprint()).toEqual(before);
  const warnings = [expect.stringMatching(/^row-level security applies to "orders".*BYPASSRLS/)];
  expect(await user.publish(jobs({ allow_wipe: true }))).toMatchObject({ rows: 250, warnings });

  await user.execute(`ALTER ROLE ${role} BYPASSRLS`);
  expect(await user.publish()).toMatchObject({ rows: 1000, warnings: [] });
});

test('a byte that is not UTF-8 is blamed on its column, with a remedy that works', async () => {
  const user = await postgresProject('SELECT 1');
  const database = `${user.database}_ascii`;
  await user.execute(`CREATE DATABASE ${database} ENCODING 'SQL_ASCII' TEMPLATE template0 LOCALE 'C'`);
  const client = await connectPostgres(user.port, database);
  await client.query(String.raw`CREATE TABLE t AS SELECT 'ok' AS name, E'caf\xe9' AS note`).finally(() => client.end());
  const url = `${user.connection.url}_ascii`;
  const message = await user.failure(user.jobs({}, {}, { url }));
  expect(message).toMatch(/^"note" holds bytes .*0xe9/);
  const [, bytes, around] = /"query": (.*) keeps its bytes, and (.*) around/.exec(message);
  await user.publish(user.jobs({ query: `SELECT ${around.replace('…', bytes)} AS note FROM t` }, {}, { url }));
  expect(await user.query('FROM t')).toEqual([{ note: 'café' }]);
});
