import { expect, test } from 'vitest';
import { cluster } from '../support/cluster.js';
import { until } from '../support/ports.js';

test('two drivers run different tables at once', async () => {
  const user = await cluster();
  await user.executors(2, { workers: 2 });
  const { connections, jobs } = user.jobs();
  user.write({ 'jobs.yaml': { connections, jobs: { one: jobs.t, two: jobs.t } } });
  await user.closeGates();
  const runs = ['one', 'two'].map((table) => user.submit(null, ['--only', table]));
  await until('both plans', () => runs.every(({ output }) => output.stderr.includes('planned')));
  await user.readers(4);
  await user.openGates();
  await user.expectExact(runs[0], 'one');
  await user.expectExact(runs[1], 'two');
});

test("a killed driver's tasks are stopped, and the run can be made again", async () => {
  const user = await cluster();
  await user.executors(2);
  await user.closeGates();
  const killed = user.submit();
  await user.readers(2);
  killed.child.kill('SIGKILL');
  await killed.ended;
  const again = user.submit();
  await until('the new run', () => user.list('target/runs').length === 2 && user.events('task:start').length === 2);
  await user.openGates();
  await user.expectExact(again);
  expect(user.list('target/initial')).toEqual([]);
});

test('Ctrl-C stops the tasks, and publishes nothing', async () => {
  const user = await cluster();
  const executors = await user.executors(2);
  await user.closeGates();
  const run = user.submit();
  await user.readers(2);
  run.child.kill('SIGINT');
  expect(await run.ended).toMatchObject({ code: 1, job: { error: 'the run was stopped before this job published.' } });
  await user.readers(0);
  for (const { output } of executors) expect(output.stderr).toContain('task stopped');
  expect([user.list('target/final'), user.list('target/initial')]).toEqual([[], []]);
});

test('a run keeps to max_connections across its executors', async () => {
  const user = await cluster();
  await user.executors(2, { workers: 2 });
  await user.closeGates([0, 1]);
  const run = user.submit(user.jobs({ max_connections: 3 }));
  await user.readers(2);
  await user.openGates();
  await user.expectExact(run);
  let running = 0;
  const levels = user
    .journal()
    .filter(({ task }) => task?.startsWith('extract'))
    .map(({ event }) => (running += event === 'task:start' ? 1 : -1));
  // The third connection holds the snapshot.
  expect(Math.max(...levels)).toBe(2);
});

test('a run whose last executor dies says so', async () => {
  const user = await cluster();
  const only = await user.executor();
  await user.closeGates();
  const run = user.submit();
  await user.readers(1);
  only.child.kill('SIGKILL');
  expect(await run.ended).toMatchObject({ code: 1, job: { error: expect.stringContaining('no executor answers') } });
  expect(run.output.stderr).toContain('no executor is ready; waiting for up to 20 s.');
});

test('a mirror skips unchanged partitions and merges on the cluster', async () => {
  const user = await cluster();
  await user.executors(2);
  await user.execute(
    'CREATE TABLE merged (LIKE rows, stamp int DEFAULT 0, PRIMARY KEY (id)); INSERT INTO merged TABLE rows',
  );
  const lines = {
    rows: { refresh: 'changed', partition_by: ['part'] },
    merged: { mode: 'merge', source: { cursor: 'stamp', deletes: true }, partition_by: ['part'] },
  };
  const run = async () =>
    (await user.submit({ connections: user.jobs().connections, mirrors: { db: lines } }).ended).summary.jobs;
  await run();
  for (const table of ['rows', 'merged'])
    await user.execute(`DELETE FROM ${table} WHERE id = 4; UPDATE ${table} SET part = 1 WHERE id = 8`);
  expect(await run()).toMatchObject([
    { name: 'merged', rows: 1, deleted: 1, error: null },
    { name: 'rows', unchanged: { partitions: 2 }, error: null },
  ]);
  const all = (table) => `SELECT id, body, part FROM ${table} ORDER BY id`;
  for (const table of ['rows', 'merged']) expect(await user.query(all(table))).toEqual(await user.execute(all(table)));
});
