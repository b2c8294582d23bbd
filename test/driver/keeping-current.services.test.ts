import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bucket } from '../support/aws.js';
import { postgresProject } from '../support/database.js';
import { csvJob, project } from '../support/project.js';

const TABLE = `CREATE TABLE t (id int PRIMARY KEY, part int, stamp int); INSERT INTO t SELECT n, n % 3, n FROM generate_series(1, 30) n`;
const idsOf = async (user) => (await user.query('SELECT list(id ORDER BY id) AS ids FROM t'))[0].ids;

test('only changed partitions are uploaded, and a new host goes on from S3', async () => {
  const user = await postgresProject(`${TABLE}; CREATE TABLE gone AS SELECT 1 AS id`);
  const lake = await bucket(user);
  const mirrors = { db: { '*': { refresh: 'changed' }, t: { partition_by: ['part'] } } };
  await user.publish({ connections: user.jobs().connections, mirrors }, lake.flags);
  lake.uploads();
  await user.publish(undefined, lake.flags);
  expect(lake.calls.filter((call) => !/^(GET|HEAD)|leases/.test(call))).toEqual([]);

  rmSync(user.path('target'), { recursive: true });
  await user.execute('DELETE FROM t WHERE id = 1; DROP TABLE gone');
  const { summary } = await user.run(undefined, lake.flags);
  expect(summary).toMatchObject({
    jobs: [{ rows: 9, unchanged: { partitions: 2 } }],
    warnings: [expect.stringContaining('"gone" keeps its data')],
  });
  expect(lake.uploads()).toEqual(['lake/t/part=1/part-0.parquet']);
  expect(await idsOf(user)).toHaveLength(29);

  // The rows are the same, so only the fingerprints on S3 change.
  await user.execute('VACUUM FULL t');
  await user.publish(undefined, lake.flags);
  expect(lake.uploads()).toEqual([]);
  rmSync(user.path('target'), { recursive: true });
  expect(await user.publish(undefined, lake.flags)).toMatchObject({ rows: 0 });
  expect((await user.cli(['verify'])).code).toBe(0);
});

test('hosts take turns at a merge, though one only deletes rows', async () => {
  const user = await postgresProject(TABLE);
  const lake = await bucket(user);
  const onHost = (host) =>
    user.publish(undefined, [...lake.flags, '--target', host, '--staging', `s3://${lake.Bucket}/staging`]);
  user.write({ 'jobs.yaml': user.jobs({ cursor: 'stamp', deletes: true }, { mode: 'merge', partition_by: ['part'] }) });
  await onHost('target');
  await user.execute('DELETE FROM t WHERE part = 1');
  expect(await onHost('other')).toMatchObject({ rows: 0, deleted: 10, warnings: [] });
  lake.uploads();
  await user.execute('UPDATE t SET stamp = 40 WHERE id = 2');
  expect(await onHost('target')).toMatchObject({ rows: 1, deleted: 0, warnings: [] });
  expect(lake.uploads().filter((key) => key.startsWith('lake/'))).toEqual([
    'lake/t/part=2/part-0.parquet',
    'lake/t/part=2/part-1.parquet',
  ]);
  expect((await user.cli(['verify'])).code).toBe(0);
});

test('a merge whose upload failed is not undone by the older table on S3', async () => {
  const user = project({ 'in/1.csv': 'id,n\n1,1\n2,1\n' });
  const lake = await bucket(user);
  await user.publish(csvJob({ mode: 'merge' }, { path: 'in', key: 'id' }), lake.flags);
  user.write({ 'in/2.csv': 'id,n\n2,2\n3,2\n' });
  lake.fault = (call) => (call.includes('.parquet?uploads') ? 403 : undefined);
  expect(await user.failure(undefined, lake.flags)).toContain('published locally, but the upload failed');
  lake.fault = () => undefined;
  rmSync(user.path('in/2.csv'));
  expect(await user.publish(undefined, lake.flags)).toMatchObject({ warnings: [] });
  rmSync(user.path('target'), { recursive: true });
  await user.publish(undefined, lake.flags);
  expect(await idsOf(user)).toEqual([1, 2, 3]);
});
