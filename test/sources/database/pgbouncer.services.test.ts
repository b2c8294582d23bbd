import { expect, onTestFinished, test } from 'vitest';
import { postgresProject } from '../../support/database.js';
import { startPgbouncer } from '../../support/pgbouncer.js';
import { connectPostgres } from '../../support/postgres.js';

const TABLE = `CREATE SCHEMA other; CREATE TABLE app (id int);
  CREATE TABLE other.t AS SELECT n AS id, interval '1 day' AS span, 0 AS a FROM generate_series(1, 300000) n`;

const CHANGED =
  "SELECT name, setting FROM pg_settings WHERE source = 'session' AND name <> 'application_name' ORDER BY 1";

async function pooled(poolSize) {
  const user = await postgresProject(`${TABLE}; DO $$ BEGIN
    EXECUTE format('ALTER DATABASE %I SET IntervalStyle = iso_8601', current_database()); END $$`);
  const port = await startPgbouncer(user, poolSize);
  const application = await connectPostgres(port, user.database);
  onTestFinished(() => application.end());
  const url = `postgres://127.0.0.1:${port}/${user.database}?currentSchema=other`;
  return { ...user, application, url };
}

test("a run leaves no setting on a pooled connection, and takes none of the application's state away", async () => {
  const { application, url, ...user } = await pooled(1);
  await application.query('PREPARE mine AS SELECT 1; SELECT pg_advisory_lock(7)');
  const before = (await application.query(CHANGED)).rows;
  await user.publish(user.jobs({}, {}, { url, max_connections: 1 }));
  await application.query('INSERT INTO app VALUES (1)');
  expect((await application.query(CHANGED)).rows).toEqual(before);
  const { rows } = await application.query("SELECT interval '1 day'::text AS span, current_schema() AS schema");
  expect(rows).toEqual([{ span: 'P1D', schema: 'public' }]);
  expect((await application.query('SELECT pg_advisory_unlock(7) AS was_held')).rows).toEqual([{ was_held: true }]);
  expect((await application.query('EXECUTE mine')).rowCount).toBe(1);
});

test('the application writes throughout a run of several chunks, whose values are printed in our own way', async () => {
  const { application, url, ...user } = await pooled(6);
  const { ended } = user.startRun(user.jobs({ chunks: 6 }, {}, { url }));
  let isRunning = true;
  ended.finally(() => (isRunning = false));
  while (isRunning) await application.query('INSERT INTO app VALUES (1)');
  expect((await ended).job).toMatchObject({ status: 'ok', warnings: [] });
  expect(await user.query('SELECT span, count(DISTINCT id) AS ids FROM t GROUP BY ALL')).toEqual([
    { span: '1 day', ids: 300000 },
  ]);
});
