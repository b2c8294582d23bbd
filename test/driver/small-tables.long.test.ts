import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadJobFile, run } from '../../dist/index.js';
import { postgresProject } from '../support/database.js';
import { retries } from '../support/journal.js';
import { until } from '../support/ports.js';
import { csvJob, project } from '../support/project.js';

const NAMES = Array.from({ length: 30 }, (_, index) => `t${index}`);
const TABLES = NAMES.map((name, index) => `CREATE TABLE ${name} AS SELECT ${index} AS id`).join(';');

/** The server behind a relay that counts connections. With `cutsIdle`, it drops one that is used again after a reset. */
async function relayed(sql, { cutsIdle = false } = {}) {
  const user = await postgresProject(sql);
  const seen = { opened: 0, open: 0, most: 0, cut: 0 };
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: user.port, host: '127.0.0.1', noDelay: true });
    let [isOpen, isIdle] = [true, false];
    const end = () => {
      if (isOpen) seen.open--;
      isOpen = false;
      for (const socket of [client, server]) socket.destroy();
    };
    seen.opened++;
    seen.most = Math.max(seen.most, ++seen.open);
    client.on('data', (bytes) => {
      if (isIdle && cutsIdle) {
        seen.cut++;
        return end();
      }
      isIdle = bytes.includes('ROLLBACK;');
      // X is the client's goodbye.
      return bytes[0] === 'X'.charCodeAt(0) ? end() : server.write(bytes);
    });
    server.pipe(client);
    for (const socket of [client, server]) socket.on('error', end).on('close', end);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void relay.close());
  const url = `postgres://127.0.0.1:${relay.address().port}/${user.database}`;
  const jobs = (settings = {}, source = (table) => ({ table })) => ({
    connections: { db: { ...user.connection, url, ...settings } },
    jobs: Object.fromEntries(
      NAMES.map((name) => [name, { source: { type: 'database', connection: 'db', ...source(name) } }]),
    ),
  });
  const all = () => user.query(NAMES.map((name) => `FROM ${name}`).join(' UNION ALL '));
  return { ...user, seen, jobs, all };
}

const EACH_ID = NAMES.map((_, id) => ({ id }));

describe('many small tables', () => {
  test('share a few connections', async () => {
    const user = await relayed(TABLES);
    await user.publish(user.jobs());
    expect(await user.all()).toEqual(EACH_ID);
    // Each table would take two. A slow machine may let a few expire.
    expect(user.seen.opened).toBeLessThan(NAMES.length / 2);
  });

  test.each([1, 2, 3, 4])('stay within max_connections: %i, idle ones included', async (most) => {
    const user = await relayed(TABLES);
    await user.publish(user.jobs({ max_connections: most }));
    expect(user.seen.most).toBeLessThanOrEqual(most);
  });

  test('need no retry for a connection that died while idle', async () => {
    const user = await relayed(TABLES, { cutsIdle: true });
    await user.publish(user.jobs());
    expect(user.seen.cut).toBeGreaterThan(0);
    expect(retries(user)).toEqual([]);
    expect(await user.all()).toEqual(EACH_ID);
  });

  test('see no setting or lock that an earlier one left in its session', async () => {
    const user = await relayed(`CREATE FUNCTION litter() RETURNS text LANGUAGE plpgsql AS $$
      DECLARE found text := concat(current_setting('app.litter', true),
        (SELECT 'lock' FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'));
      BEGIN PERFORM set_config('app.litter', 'setting', false), pg_advisory_lock_shared(1); RETURN found; END $$`);
    await user.publish(user.jobs({}, () => ({ query: 'SELECT litter() AS found' })));
    expect(await user.all()).toEqual(NAMES.map(() => ({ found: '' })));
  });

  test('leave no connection open in a program that goes on after the run', async () => {
    const user = await relayed(TABLES);
    user.write({ 'jobs.yaml': user.jobs() });
    const summary = await run(await loadJobFile(user.path('jobs.yaml')), { target: user.path('target'), workers: 2 });
    expect(summary.status).toBe('ok');
    await until('the connections to close', () => user.seen.open === 0);
  });

  test('stop trying a server that stays down', async () => {
    let logins = 0;
    const server = createServer((client) => {
      logins++;
      client.once('data', () => client.resetAndDestroy());
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const db = { url: `postgres://etl@127.0.0.1:${server.address().port}/gone` };
    const jobs = NAMES.map((table) => [table, { source: { type: 'database', connection: 'db', table } }]);
    expect(await project().failure({ connections: { db }, jobs: Object.fromEntries(jobs) })).toMatch(
      /^cannot connect to "db" .*\(the run has tried \d+ times\)$/,
    );
    // Each table would try five times.
    expect(logins).toBeLessThan(3 * NAMES.length);
  });

  test('leave nothing in DuckDB for the next task', async () => {
    const user = project({ 'in.csv': 'id\n1\nx\n' });
    const job = csvJob({ types: { id: 'int' }, max_rejects: 1 }).jobs.t;
    const jobs = Object.fromEntries(NAMES.slice(0, 6).map((name) => [name, job]));
    expect(await user.publish({ jobs })).toMatchObject({ rows: 1, rejected: 1 });
  });
});

test('a table is locked by any program that has its lock file open in DuckDB, as earlier releases do', async () => {
  const user = project({ 'in.csv': 'id\n1\n' });
  await user.publish(csvJob());
  const lock = await DuckDBInstance.create(user.path('target/locks/t.lock'));
  expect(await user.failure()).toContain(`another run (process ${process.pid}) is writing`);
  lock.closeSync();
  await user.publish();
});

test('a run gives its locks back, though its process goes on', async () => {
  const user = project({ 'in.csv': 'id\n1\n', 'jobs.yaml': csvJob() });
  await run(await loadJobFile(user.path('jobs.yaml')), { target: user.path('target') });
  await user.publish();
});
