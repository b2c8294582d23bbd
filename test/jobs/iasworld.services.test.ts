import { readdirSync, readFileSync } from 'node:fs';
import { CloudWatchLogs } from '@aws-sdk/client-cloudwatch-logs';
import { Glue } from '@aws-sdk/client-glue';
import { describe, expect, test } from 'vitest';
import { bucket, motoSettings, uniqueName } from '../support/aws.js';
import { postgresProject } from '../support/database.js';
import { github } from '../support/github.js';
import { PASSWORD } from '../support/postgres.js';

const CORPUS = process.env.PARQUETRY_CORPUS;

const table = (name) => `
  CREATE TABLE iasworld.${name} (parid varchar(30), taxyr numeric, cur varchar(1), "Rate" numeric, area numeric(7, 2), wen timestamp(0), deactivat timestamp(0));
  INSERT INTO iasworld.${name} VALUES
    ('02121001271099A', 2024, 'Y', 7, 1.5, '2024-03-10 02:30:00', '2024-01-02 03:04:05'), (NULL, 2023, 'D', NULL, NULL, NULL, NULL),
    ('01', 2012, 'Y', 1, 1, '0001-01-01', NULL), ('01', 2024, NULL, 1, 1, NULL, NULL);`;

/** A PostgreSQL copy of the assessor's tables, reached through the extractor's variables and secret files. */
async function rehearsal(names, files = {}) {
  const user = await postgresProject(`CREATE SCHEMA iasworld; ${names.map(table).join('')}`, {
    'secrets/IPTS_PRD_PASSWORD': PASSWORD,
    ...files,
  });
  user.write({ 'secrets/IPTS_CONNECTION': `export IPTS_URL="${user.connection.url}"\nIPTS_PRD_USERNAME=etl\n` });
  const submit = async (...flags) => {
    const result = await user.cli(['submit', '--json', '--workers', '2', ...flags]);
    return { ...result, ...(result.stdout && JSON.parse(result.stdout)) };
  };
  return { ...user, submit };
}

const batch = (fields = {}) => JSON.stringify({ any_name: { table_name: 'iasworld.pardat', ...fields } });

test('with --refresh changed, a partition keeps its loaded_at until its rows change', async () => {
  const user = await rehearsal(['pardat']);
  const submit = async (fields) => (await user.submit('--json-string', batch(fields), '--refresh', 'changed')).jobs;
  await submit();
  await user.execute("UPDATE iasworld.pardat SET area = 9 WHERE cur = 'Y' AND taxyr = 2024");
  expect(await submit({ min_year: '2023' })).toMatchObject([{ rows: 1, unchanged: { rows: 1 } }]);
  expect(await submit()).toMatchObject([{ rows: 0, unchanged: { rows: 3 } }]);
  expect(await user.query('SELECT count(DISTINCT loaded_at) AS times FROM pardat')).toEqual([{ times: 2 }]);
});

test("writes the extractor's columns, types and folders", async () => {
  const settings = 'global_schema_overrides: { deactivat: STRING, TAXYR: INTEGER, absent: STRING }';
  const user = await rehearsal(['pardat'], { 'config/default_settings.yaml': settings });
  await user.submit('--json-string', batch());
  const { jobs } = await user.submit('--json-string', batch({ min_year: '2023', comment: 'x' }));
  expect(jobs).toMatchObject([
    { name: 'pardat', status: 'ok', rows: 2, warnings: ['the field "comment" is unknown, and ignored.'] },
  ]);
  expect(user.list('target/final/pardat')).toEqual([
    'taxyr=2012/cur=Y/part-0.parquet',
    'taxyr=2023/cur=D/part-0.parquet',
    'taxyr=2024/cur=Y/part-0.parquet',
  ]);
  expect(user.types('pardat')).toEqual({
    parid: 'VARCHAR',
    taxyr: 'INTEGER',
    cur: 'VARCHAR',
    rate: 'DECIMAL(10,0)',
    area: 'DECIMAL(7,2)',
    wen: 'VARCHAR',
    deactivat: 'VARCHAR',
    loaded_at: 'VARCHAR',
  });
  expect(await user.query('SELECT wen, deactivat, loaded_at FROM pardat WHERE taxyr = 2024')).toEqual([
    {
      wen: '2024-03-10 02:30:00.000',
      deactivat: '2024-01-02 03:04:05',
      loaded_at: expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}$/),
    },
  ]);
  expect((await user.submit('--json-string', batch({ max_year: null, cur: [] }))).jobs[0].rows).toBe(4);
  expect(user.list('target/final/pardat')).toEqual(['part-0.parquet']);
});

test('fails on a value that decimal(10,0) would round or null, and gives the override that mends it', async () => {
  const user = await rehearsal(['pardat'], { 'config/jobs.json': batch() });
  await user.execute('UPDATE iasworld.pardat SET "Rate" = CASE taxyr WHEN 2024 THEN 0.125 ELSE 10000000000 END');
  const { code, jobs } = await user.submit('--json-file', 'jobs.json');
  expect([code, jobs[0].error]).toEqual([
    1,
    expect.stringMatching(/3 bad records[\s\S]*tables\.pardat\.schema_overrides.*"rate: DECIMAL\(38,12\)"/),
  ]);
  user.write({
    'config/table_definitions.yaml': 'tables:\n  pardat:\n    schema_overrides:\n      rate: DECIMAL(38,12)\n',
  });
  expect((await user.submit('--json-file', 'jobs.json')).code).toBe(0);
  expect(await user.query('SELECT sum(rate) AS total FROM pardat')).toEqual([{ total: '20000000000.125000000000' }]);
});

test('takes its four switches from the settings and the flags', async () => {
  const defaults =
    'default_args: { upload_data: True, run_glue_crawler: True, run_github_workflow: True, upload_logs: False }';
  const user = await rehearsal(['pardat'], {
    'config/default_settings.yaml': defaults,
    'secrets/IPTS_TST_PASSWORD': PASSWORD,
  });
  const [lake, hub, name] = [await bucket(user), await github(user), uniqueName()];
  const flags = ['--json-string', batch({ min_year: 2024 }), '--extract-target', 'test'];
  expect(await user.submit(...flags)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('needs the variable AWS_GLUE_CRAWLER_TST'),
  });

  await new Glue(motoSettings()).createCrawler({ Name: name, Role: 'role', Targets: { S3Targets: [] } });
  user.variables.AWS_S3_BUCKET = lake.Bucket;
  const variables = {
    AWS_S3_BUCKET: 'overridden',
    AWS_GLUE_CRAWLER_TST: name,
    AWS_GLUE_CRAWLER_WAIT: 1,
    GH_REPOSITORY: 'acme/data',
    GH_APP_ID: 7,
    CLOUDWATCH_LOG_GROUP_NAME: name,
    IPTS_TST_USERNAME: 'etl',
  };
  user.write({
    'secrets/GH_PEM': hub.key,
    'secrets/SPARK_ENV': Object.entries(variables)
      .map((pair) => pair.join('='))
      .join('\n'),
  });
  expect(
    await user.submit(...flags, '--no-upload-data', '--no-run-glue-crawler', '--no-run-github-workflow'),
  ).toMatchObject({ code: 0, hooks: [] });
  expect(await lake.keys()).toEqual([]);

  const { code, hooks } = await user.submit(...flags, '--upload-logs');
  expect([code, hooks.map(({ status }) => status), await lake.keys()]).toEqual([
    0,
    ['ok', 'ok', 'ok'],
    ['iasworld_test/pardat/taxyr=2024/cur=Y/part-0.parquet'],
  ]);
  expect(hub.dispatches).toEqual([
    { workflow: 'test_iasworld_data.yaml', ref: 'master', inputs: { upload_test_results: 'true' } },
  ]);
  const { logStreams } = await new CloudWatchLogs(motoSettings()).describeLogStreams({ logGroupName: name });
  expect(logStreams).toMatchObject([
    { logStreamName: expect.stringMatching(/^iasworld_test_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d$/) },
  ]);
});

test('refuses jobs that the extractor would have got wrong, and runs one batch of an all-in-one file', async () => {
  const user = await rehearsal(['pardat'], {
    'all.yaml': `define: &year 2024\ndaily:\n  a: { table_name: iasworld.pardat, min_year: *year }\nweekly: ${batch()}\n`,
  });
  const twice = JSON.stringify({ a: { table_name: 'iasworld.pardat' }, b: { table_name: 'ias.pardat' } });
  expect((await user.submit('--json-string', twice)).stderr).toContain('"a" also writes the table pardat');
  expect((await user.submit('--json-string', batch({ min_year: 2024, max_year: 2020 }))).stderr).toContain(
    'is after max_year',
  );
  expect(await user.cli(['run', 'all.yaml'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('the batches daily, weekly. Pick one with --batch'),
  });
  expect((await user.cli(['run', 'all.yaml', '--batch', 'daily'])).stdout).toMatch(/^pardat +ok +1 /m);
});

describe.skipIf(!CORPUS)("the extractor's own files", () => {
  const root = `${CORPUS}/iasworld`;
  const jobFiles = () =>
    readdirSync(root, { recursive: true })
      .filter((name) => /jobs.*\.yaml$/.test(name))
      .map((name) => `${root}/${name}`);
  const tablesIn = (text) => [...new Set(text.match(/(?<=table_name: "?ias(?:world)?\.)\w+/g))];

  test('all plan unchanged', async () => {
    const user = await rehearsal(
      tablesIn(
        jobFiles()
          .map((path) => readFileSync(path, 'utf8'))
          .join(''),
      ),
    );
    const views = `SELECT format('CREATE VIEW ias.%I AS TABLE iasworld.%1$I', tablename) AS sql FROM pg_tables WHERE schemaname = 'iasworld'`;
    await user.execute(['CREATE SCHEMA ias', ...(await user.execute(views)).map(({ sql }) => sql)].join(';'));
    expect(jobFiles()).toHaveLength(6);
    for (const path of jobFiles()) {
      const { code, stdout, stderr } = await user.cli(['plan', path]);
      const jobs = readFileSync(path, 'utf8').match(/^ +table_name:/gm);
      expect([code, stderr, stdout.match(/^\w+: database/gm)?.length], path).toEqual([0, '', jobs.length]);
    }
  });

  test('the weekday batch reaches S3, with the parcel that no predicate matches', async () => {
    const config = `${root}/latest-5772d54`;
    const tables = tablesIn(readFileSync(`${config}/default_jobs/weekday_jobs.yaml`, 'utf8'));
    const user = await rehearsal(tables);
    const lake = await bucket(user);
    user.variables.AWS_S3_BUCKET = lake.Bucket;
    const { code, jobs } = await user.submit(
      '--config',
      config,
      '--yaml-file',
      'default_jobs/weekday_jobs.yaml',
      '--upload-data',
    );
    expect([code, jobs.length]).toEqual([0, 19]);
    expect(jobs.find(({ name }) => name === 'pardat').warnings).toEqual([
      expect.stringContaining('1 row matches no line'),
    ]);
    expect(new Set((await lake.keys()).map((key) => key.split('/')[1]))).toEqual(new Set(tables));
    user.write({ 'copy.parquet': await lake.read('iasworld/pardat/taxyr=2024/cur=Y/part-0.parquet') });
    expect(await user.query(`SELECT parid FROM '${user.path('copy.parquet')}'`)).toEqual([
      { parid: '02121001271099A' },
    ]);
  });
});
