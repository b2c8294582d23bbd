import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { athenaStatements } from '../../dist/table/hive/athena.js';
import { bucket } from '../support/aws.js';
import { duckdbProject, withDuckdb } from '../support/database.js';
import { until } from '../support/ports.js';
import { csvJob, lines, PYTHON, project, ROOT } from '../support/project.js';
import { NAMES } from '../support/texts.js';

const JOB = { partition_by: ['cur'] };
const OLD = 'id,cur\n1,Y\n2,Y\n3,YY\n4,N\n';
const key = (value, name = 'part-0.parquet') => `lake/t/cur=${value}/${name}`;

async function uploaded(text = OLD) {
  const user = project({ 'in.csv': text });
  const lake = await bucket(user);
  await user.publish(csvJob(JOB), lake.flags);
  return { user, lake };
}

/** The ids in the table's objects, read with no help from a manifest. */
async function idsOnS3(user, lake) {
  rmSync(user.path('copy'), { recursive: true, force: true });
  const keys = (await lake.keys()).filter((name) => /^lake\/t\/.*part-.*parquet$/.test(name));
  for (const [index, name] of keys.entries()) user.write({ [`copy/${index}.parquet`]: await lake.read(name) });
  return (await withDuckdb(':memory:', `SELECT id::INT AS id FROM '${user.path('copy/*.parquet')}' ORDER BY id`)).map(
    ({ id }) => id,
  );
}

test('uploads only partitions whose rows changed, or whose object is gone', async () => {
  const { user, lake } = await uploaded();
  expect(lake.uploads()).toEqual([key('N'), key('Y'), key('YY')]);
  expect(await lake.read(key('Y'))).toEqual(readFileSync(user.path('target/final/t/cur=Y/part-0.parquet')));
  user.write({ 'in.csv': 'id,cur\n4,N\n3,YY\n2,Y\n1,Y\n' });
  await user.publish(undefined, lake.flags);
  expect(lake.uploads()).toEqual([]);
  user.write({ 'in.csv': OLD.replace('4,N', '5,N') });
  await lake.s3.deleteObject({ Bucket: lake.Bucket, Key: key('YY') });
  await user.publish(undefined, lake.flags);
  expect(lake.uploads()).toEqual([key('N'), key('YY')]);
  // Equal values under another name are another table.
  await user.publish(csvJob({ ...JOB, select: ['id AS code', 'cur'] }), lake.flags);
  expect(lake.uploads()).toHaveLength(3);
  expect((await user.cli(['verify'])).stdout).toMatch(/^ok: .*final\/t, 3 files\nok: s3:.*lake\/t, 3 files\n$/);
});

test("deletes only the table's own files, within the run's scope, from a host with an empty target", async () => {
  const { user, lake } = await uploaded();
  const foreign = [
    'lake/t3/cur=Y/part-0.parquet',
    key('Y', 'notes.txt'),
    key('Y', 'backup.parquet'),
    'lake/t/_SUCCESS',
  ];
  for (const name of [...foreign, key('Y', 'part-7.parquet')]) await lake.put(name, 'x');
  rmSync(user.path('target'), { recursive: true });
  user.write({ 'in.csv': 'id,cur\n9,N\n8,YY\n' });
  const total = { source: { type: 'sql', query: 'SELECT sum(id) AS total FROM t' } };
  const { summary } = await user.run(
    { jobs: { ...csvJob({ ...JOB, partitions: { cur: ['Y', 'N'] } }).jobs, total } },
    lake.flags,
  );
  expect(summary.jobs[0].warnings).toEqual([expect.stringContaining('left 2 keys alone')]);
  expect(await lake.keys()).toEqual([...foreign, key('N'), key('YY'), 'lake/total/part-0.parquet'].sort());
  expect([await idsOnS3(user, lake), await user.query('FROM total')]).toEqual([[3, 9], [{ total: '12' }]]);
});

test('lists and deletes more than 1,000 keys, also where batch deletes are refused', async () => {
  const { user, lake } = await uploaded();
  for (let start = 0; start < 1050; start += 50) {
    await Promise.all(Array.from({ length: 50 }, (_, index) => lake.put(key(`old${start + index}`), 'x')));
  }
  let batches = 0;
  lake.fault = (call) => (/^POST .*\?delete/.test(call) && ++batches === 2 ? 501 : undefined);
  await user.publish(undefined, lake.flags);
  expect([batches, await lake.keys()]).toEqual([2, [key('N'), key('Y'), key('YY')]]);
});

test('sends a large file in checksummed parts', async () => {
  const user = project();
  const lake = await bucket(user);
  const checksums = [];
  lake.fault = (call, headers) => void (call.includes('partNumber') && checksums.push(headers['content-md5']));
  await user.publish(
    { jobs: { t: { source: { type: 'sql', query: 'SELECT md5(n::VARCHAR) AS h FROM range(700000) r(n)' } } } },
    lake.flags,
  );
  expect(checksums).toEqual([expect.stringMatching(/==$/), expect.stringMatching(/==$/)]);
  expect(
    (await lake.read('lake/t/part-0.parquet')).equals(readFileSync(user.path('target/final/t/part-0.parquet'))),
  ).toBe(true);
});

describe('faults', () => {
  test('one request in five failing, some after they took effect, does not fail the run', async () => {
    const { user, lake } = await uploaded();
    user.write({ 'in.csv': `id,cur\n${lines(25, (n) => `${n},p${n}`)}` });
    let count = 0;
    lake.fault = () => (++count % 5 === 1 ? [503, 'lose', 500, 'cut'][Math.floor(count / 5) % 4] : undefined);
    await user.publish(undefined, lake.flags);
    expect(await idsOnS3(user, lake)).toEqual([...Array(25).keys()]);
    expect((await user.cli(['verify'])).code).toBe(0);
  });

  test('with S3 down, or failing before the commit, the old objects stay whole, and the next run makes it good', async () => {
    const { user, lake } = await uploaded();
    const before = await lake.objects();
    user.write({ 'in.csv': 'id,cur\n7,Y\n8,N\n' });
    lake.fault = () => 'cut';
    expect(await user.failure(undefined, lake.flags, { AWS_MAX_ATTEMPTS: '2' })).toContain(`s3://${lake.Bucket}/lake`);
    lake.fault = (call) => (/cur%3DN.*partNumber/.test(call) ? 403 : undefined);
    expect(await user.failure(undefined, lake.flags)).toMatch(/^published locally, but the upload failed: .*HTTP 403/);
    expect([await lake.objects(), (await lake.s3.listMultipartUploads({ Bucket: lake.Bucket })).Uploads]).toEqual([
      before,
      undefined,
    ]);
    lake.fault = () => undefined;
    await user.publish(undefined, lake.flags);
    expect(await idsOnS3(user, lake)).toEqual([7, 8]);
  });

  test('a run killed after its commit record is rolled forward by the next, even if that one then fails', async () => {
    const { user, lake } = await uploaded();
    user.write({ 'in.csv': 'id,cur\n7,Y\n8,N\n' });
    const { child, ended } = user.startRun(undefined, lake.flags);
    lake.fault = (call) => (/^POST .*cur%3DY.*uploadId/.test(call) && child.kill('SIGKILL') ? 'cut' : undefined);
    await ended;
    lake.fault = () => undefined;
    expect((await user.cli(['verify'])).stdout).toContain('was cut short');
    rmSync(user.path('in.csv'));
    expect(await user.failure(undefined, lake.flags)).toContain('no file matches');
    expect(await idsOnS3(user, lake)).toEqual([7, 8]);
  });

  test('a missing bucket is named before any work', async () => {
    const user = project({ 'in.csv': OLD });
    await bucket(user);
    expect(await user.failure(csvJob(), ['--upload', 's3://no-such-bucket'])).toMatch(
      /no-such-bucket.*Create the bucket/,
    );
    expect(user.list('target/final')).toEqual([]);
  });
});

describe('the lease', () => {
  const LEASE = 'lake/_parquetry/leases/t.json';

  test('keeps a second host off the table', async () => {
    const [first, second] = [project({ 'in.csv': OLD }), project({ 'in.csv': 'id,cur\n9,N\n' })];
    const lake = await bucket(first, second);
    let release = () => {};
    const held = new Promise((resolve) => (release = resolve));
    lake.fault = (call) => (call.includes('partNumber') ? held : undefined);
    const { ended } = first.startRun(csvJob(JOB), lake.flags);
    await until('the upload', () => lake.calls.some((call) => call.includes('partNumber')));
    expect(await second.failure(csvJob(JOB), lake.flags)).toMatch(/another run \(.*target\) holds s3:/);
    expect(await lake.keys()).toEqual([]);
    release();
    expect([(await ended).code, await idsOnS3(first, lake)]).toEqual([0, [1, 2, 3, 4]]);
    await expect(lake.read(LEASE)).rejects.toThrow();
  });

  test('is taken over once it has lapsed, and a run that lost it does not commit', async () => {
    const { user, lake } = await uploaded();
    const other = JSON.stringify({ format: 1, holder: 'elsewhere', lockId: 'elsewhere', token: 'theirs', seconds: 1 });
    user.write({ 'in.csv': 'id,cur\n7,Y\n' });
    lake.fault = async (call) => void (call.includes('partNumber') && (await lake.put(LEASE, other)));
    expect(await user.failure(undefined, lake.flags)).toContain('was taken by another run');
    expect([await idsOnS3(user, lake), String(await lake.read(LEASE))]).toEqual([[1, 2, 3, 4], other]);
    lake.fault = () => undefined;
    await user.publish(undefined, lake.flags);
    expect(await idsOnS3(user, lake)).toEqual([7]);
  });
});

test('adopts a table that Spark wrote from its footers, and keeps its older partitions', async () => {
  const user = project({ 'in.csv': 'id,note,cur\n9,new,Y\n' });
  const lake = await bucket(user);
  const plant = async (name, query) => {
    await withDuckdb(':memory:', `COPY (${query}) TO '${user.path('spark.parquet')}' (COMPRESSION snappy)`);
    await lake.put(name, readFileSync(user.path('spark.parquet')));
  };
  const name = 'part-00000-1b2c.c000.snappy.parquet';
  for (const cur of ['Y', 'a%20b']) await plant(key(cur, name), "SELECT 'old' AS note, n AS id FROM range(2) r(n)");
  await plant(key('N', name), "SELECT 'old' AS note, 5::INT AS id");
  const job = csvJob({ ...JOB, partitions: { cur: ['Y'] } });
  expect(await user.failure(job, lake.flags)).toMatch(/cannot keep s3:.*cur=N.*"id" was INTEGER and is now BIGINT/);
  await plant(key('N', name), "SELECT 'old' AS note, 5::BIGINT AS id");
  await user.publish(job, lake.flags);
  expect(await lake.keys()).toEqual([key('N', name), key('Y'), key('a%20b', name)]);
  const { partitions } = JSON.parse(await lake.read('lake/_parquetry/t.json'));
  expect(partitions.map(({ values, files }) => [values[0], files[0].rows])).toEqual([
    ['N', 1],
    ['Y', 1],
    ['a b', 2],
  ]);
  expect((await user.cli(['verify', 't'])).stdout).toContain('3 files (2 adopted');
  expect((await user.cli(['ddl', 't'])).stdout).toContain(`= 'a b') LOCATION 's3://${lake.Bucket}/lake/t/cur=a%20b/'`);
  user.write({ 'in.csv': 'id,note,cur\n5,new,Y\n' });
  expect(await user.failure(csvJob({ ...job.jobs.t, checks: { unique: 'id' } }), lake.flags)).toContain(
    'id = "5" occurs 2 times',
  );
});

test('an append goes on from S3 on another host, and makes a failed upload good', async () => {
  const user = await duckdbProject("CREATE TABLE t AS SELECT n AS id, 'Y' AS cur FROM range(1, 3) r(n)");
  const lake = await bucket(user);
  const elsewhere = [...lake.flags, '--target', 'elsewhere'];
  await user.publish(user.jobs({ cursor: 'id' }, { ...JOB, mode: 'append' }), lake.flags);
  await user.execute("INSERT INTO t VALUES (3, 'Y')");
  lake.uploads();
  expect((await user.publish(undefined, elsewhere)).rows).toBe(1);
  expect(lake.uploads()).toEqual([key('Y', 'part-1.parquet')]);
  await user.execute("INSERT INTO t VALUES (4, 'N')");
  lake.fault = (call) => (call.includes('partNumber') ? 403 : undefined);
  await user.failure(undefined, lake.flags);
  lake.fault = () => undefined;
  await user.execute('DELETE FROM t');
  expect((await user.publish(undefined, lake.flags)).rows).toBe(0);
  expect([await idsOnS3(user, lake), await user.query('SELECT count(*) AS n FROM t')]).toEqual([
    [1, 2, 3, 4],
    [{ n: 4 }],
  ]);
});

test('an append gives up no rows on S3 without --full-refresh, whose failed upload is made good', async () => {
  const user = await duckdbProject("CREATE TABLE t AS SELECT n AS id, 'p' || n AS cur FROM range(1, 3) r(n)");
  const lake = await bucket(user);
  const append = user.jobs({ cursor: 'id' }, { ...JOB, mode: 'append' });
  const from = (target, ...more) => [...lake.flags, '--target', target, ...more];
  await user.publish(user.jobs({}, JOB), from('replaced'));
  expect(await user.failure(append, from('first'))).toMatch(/cannot append to s3:.*not loaded with "mode: append"/);
  await user.publish(append, from('first', '--full-refresh'));
  await user.execute('DELETE FROM t WHERE id = 1');
  await user.publish(append, ['--target', 'trial']);
  expect(await user.failure(append, from('trial'))).toContain('were loaded separately');
  expect(await idsOnS3(user, lake)).toEqual([1, 2]);
  lake.fault = (call) => (call.includes('partNumber') ? 403 : undefined);
  await user.failure(append, from('trial', '--full-refresh'));
  lake.fault = () => undefined;
  expect((await user.cli(['verify', '--target', 'trial'])).stdout).toMatch(/s3:.*older than the copy/);
  await user.publish(append, from('trial'));
  expect(await idsOnS3(user, lake)).toEqual([2]);
});

test('a host carries on after another changed the schema, and --full-refresh changes the partitioning', async () => {
  const { user, lake } = await uploaded();
  const scoped = (job) => csvJob({ ...JOB, partitions: { cur: ['N'] }, ...job });
  user.write({ 'in.csv': 'id,cur,note\n1,Y,a\n2,N,b\n' });
  await user.publish(undefined, [...lake.flags, '--target', 'elsewhere']);
  await user.publish(scoped(), lake.flags);
  expect([await lake.keys(), user.list('target/final/t')]).toEqual([[key('N'), key('Y')], ['cur=N/part-0.parquet']]);
  expect(await user.failure(scoped({ partition_by: ['cur', 'note'] }), lake.flags)).toContain('With --full-refresh');
  await user.publish(undefined, [...lake.flags, '--full-refresh']);
  expect(await lake.keys()).toEqual([key('N/note=b')]);
});

test('verify names files that are changed, missing or extra, here and on S3', async () => {
  const { user, lake } = await uploaded();
  const path = user.path('target/final/t/cur=Y/part-0.parquet');
  const damaged = readFileSync(path).fill(0, 10, 14);
  writeFileSync(path, damaged);
  rmSync(user.path('target/final/t/cur=N'), { recursive: true });
  await lake.put(key('Y'), damaged);
  await lake.put(key('Y', 'part-9.parquet'), 'x');
  const { code, stdout } = await user.cli(['verify', 'T', ...lake.flags]);
  expect([code, stdout.replace(/failed: .*/g, 'failed').split('\n')]).toEqual([
    1,
    [
      'failed',
      '  t/cur=N/part-0.parquet is missing',
      '  t/cur=Y/part-0.parquet has other contents than its hash says',
      'failed',
      '  t/cur=Y/part-0.parquet has other contents than its hash says',
      '  t/cur=Y/part-9.parquet is not in the manifest',
      '',
    ],
  ]);
});

test("ddl gives Athena's types and the partitions, in statements that sqlglot parses", async () => {
  const query = `SELECT 1::INT AS "Id", 1.5::DECIMAL(9, 2) AS d, now() AS z, [{'A': 'x'::BLOB}] AS nested, 2024 AS y, unnest(['it''s', NULL]) AS k`;
  const user = project();
  const lake = await bucket(user);
  await user.publish({ jobs: { t: { source: { type: 'sql', query }, partition_by: ['y', 'k'] } } });
  expect(await user.cli(['ddl', 't'])).toMatchObject({ code: 0, stderr: expect.stringContaining('never uploaded') });
  const { stdout } = await user.cli(['ddl', 't', ...lake.flags]);
  expect(stdout.replaceAll(lake.Bucket, 'B').replaceAll('`', '').replace(/\s+/g, ' ')).toBe(
    'CREATE EXTERNAL TABLE IF NOT EXISTS t ( id int, d decimal(9,2), z timestamp, nested array<struct<a:binary>> ) ' +
      "PARTITIONED BY ( y int, k string ) STORED AS PARQUET LOCATION 's3://B/lake/t/'; ALTER TABLE t ADD IF NOT EXISTS " +
      "PARTITION (y = '2024', k = 'it\\'s') LOCATION 's3://B/lake/t/y=2024/k=it%27s/'; ALTER TABLE t ADD IF NOT EXISTS " +
      "PARTITION (y = '2024', k = '__HIVE_DEFAULT_PARTITION__') LOCATION 's3://B/lake/t/y=2024/k=__HIVE_DEFAULT_PARTITION__/'; ",
  );
  const input = JSON.stringify(stdout.split('\n\n').slice(0, 1));
  expect(execFileSync(PYTHON, [`${ROOT}test/support/parse_sql.py`, 'athena'], { input, encoding: 'utf8' })).toBe('');
});

test("each name and text in Athena's statements stays one token", () => {
  const statements = NAMES.flatMap((text) =>
    athenaStatements({
      name: text,
      location: text,
      columns: [{ name: text, type: 'int' }],
      partitionKeys: [{ name: text, type: 'string' }],
      partitions: [{ values: [text], location: text }],
    }),
  );
  const tokens = execFileSync(PYTHON, [`${ROOT}test/support/tokenize_sql.py`], { input: statements.join('\n') });
  expect(JSON.parse(tokens)).toEqual(NAMES.flatMap((text) => Array(8).fill(text)));
});

test('a wider schema reaches the partitions that only S3 has', async () => {
  const { lake, user: first } = await uploaded();
  const user = project({ 'in.csv': 'id,cur,note\n7.5,N,x\n' }, first.variables);
  await user.publish(csvJob({ ...JOB, partitions: { cur: ['N'] }, checks: { unique: ['id'] } }), lake.flags);
  expect(await idsOnS3(user, lake)).toEqual([1, 2, 3, 8]);
  const schemas = `SELECT DISTINCT list(name || ' ' || type) AS s FROM parquet_schema('${user.path('copy/*')}') WHERE type IS NOT NULL GROUP BY file_name`;
  expect(await withDuckdb(':memory:', schemas)).toEqual([{ s: ['id DOUBLE', 'note BYTE_ARRAY'] }]);
  expect((await user.cli(['verify'])).code).toBe(0);
});

test('files on S3 are read by folder and glob, and another host appends only the new ones', async () => {
  const [first, second] = [project(), project()];
  const lake = await bucket(first, second);
  const files = { 'in/1.csv': 'id\n1\n', 'in/_SUCCESS': '', 'input/9.csv': 'id\n9\n', 'in/a b/2.csv': 'id\n2\n' };
  for (const [name, text] of Object.entries(files)) await lake.put(name, text);
  const job = (path) => csvJob({ mode: 'append' }, { path: `s3://${lake.Bucket}/${path}` });
  await first.publish(job('in'), lake.flags);
  await lake.put('in/3.csv', 'id\n3\n');
  expect(await second.publish(job('in/**/*.csv'), lake.flags)).toMatchObject({ rows: 1 });
  expect(await idsOnS3(second, lake)).toEqual([1, 2, 3]);
  expect(await second.failure(job('out/'))).toContain('no file matches');
});

test("the first release's tables on S3 take an append and verify, and one with an old digest is sent once more", async () => {
  const user = project();
  cpSync(`${ROOT}test/stored/0.1.0`, user.path(''), { recursive: true });
  const lake = await bucket(user);
  for (const name of user.list('target/final'))
    await lake.put(`lake/${name}`, readFileSync(user.path(`target/final/${name}`)));
  rmSync(user.path('target'), { recursive: true });
  lake.uploads();

  user.write({ 'sales/2.csv': 'id,year,region,price,code\n4,2023,north,4.5,011\n' });
  await user.publish(undefined, lake.flags);
  expect(lake.uploads()).toEqual([
    'lake/events/part-0.parquet',
    'lake/per_region/part-0.parquet',
    'lake/sales/year=2023/region=north/part-1.parquet',
  ]);
  await user.publish(undefined, lake.flags);
  expect(lake.uploads()).toEqual([]);
  expect(await user.query('SELECT list(id ORDER BY id) AS ids FROM sales')).toEqual([{ ids: [1, 2, 3, 4] }]);
  expect((await user.cli(['verify'])).stdout.match(/^ok: s3:/gm)).toHaveLength(3);
});
