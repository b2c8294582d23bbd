import { CloudWatchLogs } from '@aws-sdk/client-cloudwatch-logs';
import { Glue, paginateGetPartitions } from '@aws-sdk/client-glue';
import { expect, test } from 'vitest';
import { bucket, motoSettings, uniqueName } from '../support/aws.js';
import { github } from '../support/github.js';
import { csvJob, lines, project } from '../support/project.js';

const withHooks = (...hooks) => ({ ...csvJob({ partition_by: ['k'] }), hooks });
const statuses = ({ code, summary }) => [code, ...summary.hooks.map(({ type, status }) => `${type} ${status}`)];

test('glue registers the table and its partitions, and follows their changes', async () => {
  const user = project({ 'in.csv': `id,k\n${lines(130, (n) => `${n},${n}`)}` });
  const lake = await bucket(user);
  const [glue, DatabaseName] = [new Glue(motoSettings()), uniqueName()];
  const partitions = async () => {
    const found = [];
    for await (const page of paginateGetPartitions({ client: glue }, { DatabaseName, TableName: 't' }))
      found.push(...page.Partitions);
    return found;
  };
  const file = withHooks({ type: 'glue', database: DatabaseName });
  expect(statuses(await user.run(file))).toEqual([0, 'glue skipped']);
  expect(statuses(await user.run(file, lake.flags))).toEqual([0, 'glue ok']);
  expect(await partitions()).toHaveLength(130);

  user.write({ 'in.csv': 'id,Note,k\n1,a,1\n2,b,500\n' });
  expect(statuses(await user.run(file, lake.flags))).toEqual([0, 'glue ok']);
  const Columns = [
    { Name: 'id', Type: 'bigint' },
    { Name: 'note', Type: 'string' },
  ];
  const location = `s3://${lake.Bucket}/lake/t/`;
  expect((await glue.getTable({ DatabaseName, Name: 't' })).Table).toMatchObject({
    PartitionKeys: [{ Name: 'k', Type: 'bigint' }],
    StorageDescriptor: { Columns, Location: location },
  });
  expect(await partitions()).toMatchObject(
    ['1', '500'].map((k) => ({ Values: [k], StorageDescriptor: { Columns, Location: `${location}k=${k}/` } })),
  );

  const theirs = { Values: ['7'], StorageDescriptor: { Location: `${location}k=7` } };
  await glue.createPartition({ DatabaseName, TableName: 't', PartitionInput: theirs });
  await lake.put('lake/t/k=7/000000_0', 'x');
  await user.run(file, lake.flags);
  expect((await partitions()).map(({ Values }) => Values[0]).sort()).toEqual(['1', '500', '7']);

  const moved = await user.run(file, ['--upload', `s3://${lake.Bucket}/elsewhere`]);
  expect([moved.code, moved.summary.hooks[0].error]).toEqual([3, expect.stringContaining(`points to ${location}`)]);
});

test('glue refuses two tables that would share a name, and counts only those that it registers', async () => {
  const user = project();
  const lake = await bucket(user);
  const [glue, DatabaseName] = [new Glue(motoSettings()), uniqueName()];
  const hive = { source: { type: 'sql', query: 'SELECT 1 AS id' } };
  const hooks = [{ type: 'glue', database: DatabaseName }];
  const mixed = await user.run({ jobs: { 'a-b': { ...hive, format: 'iceberg' }, a_b: hive }, hooks }, lake.flags);
  expect(statuses(mixed)).toEqual([0, 'glue ok']);
  expect((await glue.getTables({ DatabaseName })).TableList).toMatchObject([
    { Name: 'a_b', StorageDescriptor: { Location: `s3://${lake.Bucket}/lake/a_b/` } },
  ]);

  const { code, summary } = await user.run({ jobs: { 'c-d': hive, c_d: hive }, hooks }, lake.flags);
  expect([code, summary.hooks[0].error]).toEqual([3, expect.stringContaining('would share the name "c_d"')]);
});

test('a crawler is started; a missing one fails its hook, stops the dispatch, and shows in the log that is sent', async () => {
  const user = project({ 'in.csv': 'id,k\n1,1\n' });
  await bucket(user);
  const hub = await github(user);
  user.write({ 'key.pem': hub.key });
  const [glue, logs, name] = [new Glue(motoSettings()), new CloudWatchLogs(motoSettings()), uniqueName()];
  const dispatch = {
    type: 'github',
    repository: 'acme/data',
    workflow: 'test.yaml',
    inputs: { full: true },
    app_id: 7,
    private_key_file: 'key.pem',
  };
  const file = withHooks({ type: 'cloudwatch', group: name }, { type: 'glue_crawler', name }, dispatch);
  const sent = async ({ summary }) =>
    (await logs.getLogEvents({ logGroupName: name, logStreamName: summary.run })).events
      .map(({ message }) => message)
      .join('\n');

  const missing = await user.run(file);
  expect(statuses(missing)).toEqual([3, 'glue_crawler failed', 'github skipped', 'cloudwatch ok']);
  expect(await sent(missing)).toMatch(/^INFO run started[\s\S]*INFO published[\s\S]*ERROR Glue crawler/);

  await glue.createCrawler({ Name: name, Role: 'role', Targets: { S3Targets: [] } });
  expect(statuses(await user.run())).toEqual([0, 'glue_crawler ok', 'github ok', 'cloudwatch ok']);
  expect((await glue.getCrawler({ Name: name })).Crawler.State).not.toBe('READY');
  expect(hub.dispatches).toEqual([{ workflow: 'test.yaml', ref: 'main', inputs: { full: 'true' } }]);

  user.write({ 'in.csv': 'id,k\n1\n' });
  const failed = await user.run();
  expect(statuses(failed)).toEqual([1, 'glue_crawler skipped', 'github skipped', 'cloudwatch ok']);
  expect(await sent(failed)).toContain('ERROR stopped after 1 bad record');
});

test('a refused dispatch exits 3, and its token is not shown', async () => {
  const user = project({ 'in.csv': 'id,k\n1,1\n', token: 'planted-token\n' });
  await github(user);
  const result = await user.run(
    withHooks({ type: 'github', repository: 'acme/data', workflow: 'test.yaml', token_file: 'token' }),
  );
  expect([result.code, result.summary.hooks[0].error]).toEqual([3, expect.stringContaining('HTTP 401')]);
  expect(JSON.stringify([result, user.journal()])).not.toContain('planted-token');
});

test("glue gets types and partition values that Athena's parsers take, and keeps a crawler's string keys", async () => {
  const query = `SELECT {'_id': 1, 'first-name': 'a'} AS s, 1 AS "two\nlines", TIMESTAMPTZ '2024-01-01 00:00:00+00' AS z`;
  const user = project();
  const lake = await bucket(user);
  const [glue, DatabaseName] = [new Glue(motoSettings()), uniqueName()];
  const names = { DatabaseName, TableName: 't' };
  const table = async () => (await glue.getTable({ DatabaseName, Name: 't' })).Table;
  const partitions = async () => (await glue.getPartitions(names)).Partitions;
  const jobs = { t: { source: { type: 'sql', query }, partition_by: ['z'] } };
  const { summary } = await user.run({ jobs, hooks: [{ type: 'glue', database: DatabaseName }] }, lake.flags);
  expect(summary.hooks[0].warnings).toEqual([
    expect.stringContaining('"two\\nlines"'),
    expect.stringContaining('"s.first-name"'),
  ]);
  const { StorageDescriptor } = await table();
  expect(StorageDescriptor.Columns[0].Type).toBe('struct<_id:int,first-name:string>');
  const [ours] = await partitions();
  expect([ours.Values, ours.StorageDescriptor.Location]).toEqual([
    ['2024-01-01 00:00:00'],
    expect.stringMatching(/\+00\/$/),
  ]);
  expect(await user.cli(['ddl', 't'])).toMatchObject({
    stdout: expect.stringContaining('struct<`_id`:int'),
    stderr: expect.stringContaining('s.first-name'),
  });

  // An earlier release registered the folder with its zone, and the rows must not be read twice.
  await glue.createPartition({
    ...names,
    PartitionInput: { Values: ['2024-01-01 00:00:00+00'], StorageDescriptor: ours.StorageDescriptor },
  });
  await user.publish(undefined, lake.flags);
  expect((await partitions()).map(({ Values }) => Values)).toEqual([ours.Values]);

  const PartitionKeys = [{ Name: 'z', Type: 'string' }];
  await glue.updateTable({ DatabaseName, TableInput: { Name: 't', StorageDescriptor, PartitionKeys } });
  await user.publish(undefined, lake.flags);
  expect((await table()).PartitionKeys).toEqual(PartitionKeys);
  expect((await partitions()).map(({ Values }) => Values)).toEqual([['2024-01-01 00:00:00+00']]);
});
