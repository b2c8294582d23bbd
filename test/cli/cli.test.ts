import { execFileSync, spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import * as api from '../../dist/index.js';
import { csvJob, lines, MAIN, project, ROOT } from '../support/project.js';

test("a value that looks like one of DuckDB's errors stays text in a message", async () => {
  const value = '{"exception_type":"Timeout","x":1}';
  const { stderr } = await project().cli(['query', `SELECT error('${value}')`]);
  expect(stderr).toContain(value);
});

test('a job runs under flags that make V8 refuse the saved bytecode', async () => {
  const user = project({ 'in.csv': 'id\n1\n' });
  expect(await user.publish(csvJob(), [], { NODE_OPTIONS: '--max-old-space-size=900' })).toMatchObject({ rows: 1 });
});

test('./run.sh runs the sample, and the query that it suggests works', () => {
  const user = project();
  const options = { cwd: user.path('.'), encoding: 'utf8', stdio: 'pipe' };
  const output = execFileSync(`${ROOT}run.sh`, ['--workers', '2'], options);
  expect(output).toMatch(/^pardat +ok +61,200/m);
  expect(execFileSync('sh', ['-c', /^Try: (.*)/m.exec(output)[1]], options)).toMatch(/2023 +Apartments +2857/);
});

test('init writes a project that plans without writing, runs, and shows in status', async () => {
  const user = project();
  expect((await user.cli(['init'])).code).toBe(0);
  expect(await user.cli(['init'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('jobs.yaml already exists'),
  });

  const files = user.list('.');
  const plan = await user.cli(['plan', 'jobs.yaml']);
  expect(plan.stdout).toMatch(
    /orders: csv.*1 task[\s\S]*price +DECIMAL\(10,2\) +declared[\s\S]*revenue: sql[\s\S]*SELECT year/,
  );
  expect([plan.code, user.list('.')]).toEqual([0, files]);

  const { summary, stderr } = await user.run();
  expect(Object.keys(summary)).toEqual(['run', 'status', 'jobs', 'hooks']);
  expect(summary.jobs[0]).toEqual({
    name: 'orders',
    status: 'ok',
    rows: 4,
    rejected: 0,
    files: 2,
    bytes: expect.any(Number),
    seconds: expect.any(Number),
    warnings: [],
    error: null,
  });
  expect(
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toContainEqual(expect.objectContaining({ level: 30, job: 'orders', msg: 'published' }));
  expect((await user.cli(['status'])).stdout).toMatch(new RegExp(`orders +4 +2 +2 [\\s\\S]*run ${summary.run}.*: ok`));
});

test('convert finds the format and a name', async () => {
  const user = project({ 'My Sales 2024.TSV': 'id\tyear\n1\t2024\n', 'a.json': '[{"a": 1}]' });
  expect((await user.cli(['convert', 'My Sales 2024.TSV', '--partition-by', 'year'])).code).toBe(0);
  expect((await user.cli(['convert', 'target/final/my_sales_2024', '--table', 'again'])).code).toBe(0);
  expect(await user.query('FROM again')).toEqual([{ id: 1, year: 2024 }]);
  expect((await user.cli(['convert', 'a.json', '--set', 'types.a=string'])).code).toBe(0);
  expect(await user.query('FROM a')).toEqual([{ a: '1' }]);
  expect(await user.cli(['convert', 'a.json', '--set', 'recods=x'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('The nearest known key is "records"'),
  });
  expect(await user.cli(['convert', 'My Sales 2024.TSV', '--table', '../x'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--table: '),
  });
});

describe('query', () => {
  const sql = `SELECT 1.50 AS d, 9007199254740993 AS big, 7 AS "2024", '' AS e, NULL AS n, 'a,"b"' || chr(10) || chr(27) AS s,
    TIMESTAMPTZ '2024-07-01 12:00:00+02' AS z`;

  test.each([
    [
      'json',
      '[{"d":"1.50","big":"9007199254740993","2024":7,"e":"","n":null,"s":"a,\\"b\\"\\n\\u001b","z":"2024-07-01 10:00:00+00"}]\n',
    ],
    ['csv', 'd,big,2024,e,n,s,z\n1.50,9007199254740993,7,"",,"a,""b""\n\x1b",2024-07-01 10:00:00+00\n'],
    [
      'table',
      expect.stringMatching(/^1\.50 +9007199254740993 +7 +NULL +a,"b"\\n\\x1b +2024-07-01 10:00:00\+00\n\(1 row\)/m),
    ],
  ])('prints %s', async (format, stdout) => {
    expect(await project().cli(['query', sql, '--format', format])).toEqual({ code: 0, stdout, stderr: '' });
  });

  test('names the nearest table, says when it cuts a result, and prints nothing after a late error', async () => {
    const user = project({ 'in.csv': `id\n${lines(5000, String)}` });
    await user.cli(['convert', 'in.csv', '--table', 'sales']);
    expect(await user.cli(['query', 'FROM sale'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Did you mean "sales"?'),
    });
    expect((await user.cli(['query', 'FROM sales'])).stdout).toContain('(5,000 rows; the first 1,000 rows shown');
    expect(JSON.parse((await user.cli(['query', 'FROM sales', '--format', 'json'])).stdout)).toHaveLength(5000);
    expect(await user.query('SHOW TABLES')).toEqual([{ name: 'sales' }]);
    const late = await user.cli(['query', "SELECT if(id < 4999, id, error('late')) FROM sales", '--format', 'csv']);
    expect(late).toMatchObject({ code: 1, stdout: '' });
  });
});

test.each([
  [[], 'name a command'],
  [['stats'], 'Did you mean status?'],
  [['run'], 'Not enough'],
  [['run', 'gone.yaml'], 'gone.yaml does not exist'],
  [['run', 'jobs.yaml', '--wokers', '2'], 'Unknown argument'],
  [['run', 'jobs.yaml', '--workers', 'many'], '--workers must be a whole number'],
  [['run', 'jobs.yaml', '--memory', 'lots'], '--memory must be a size'],
  [['run', 'jobs.yaml', '--memory', '100MB'], '--memory is too small'],
  [['run', 'jobs.yaml', '--only', 'tt'], 'Did you mean "t"?'],
  [['run', 'jobs.yaml', '--target', ''], '--target must be a folder'],
  [['run', 'jobs.yaml', '--upload', 'hdfs://node/lake'], 's3-dist-cp'],
  [['run', 'jobs.yaml', '--upload', 's3://lake/a//b'], '--upload must be like'],
  [['submit', '--json-string', ''], 'exactly one of'],
  [['submit', '--json-string', '{}', '--upload', 's3://lake', '--no-upload-data'], 'not both'],
  [['query', 'SELECT 1', '--format', 'xml'], 'Invalid values'],
])('%j is bad usage', async (words, message) => {
  expect(await project({ 'jobs.yaml': csvJob() }).cli(words)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test.each(['run', 'plan', 'convert', 'query', 'status', 'init', 'verify', 'ddl', 'submit'])(
  '%s --help has examples',
  async (command) => {
    expect((await project().cli([command, '--help'])).stdout).toContain(`Examples:\n  parquetry ${command}`);
  },
);

test.skipIf(process.platform !== 'linux')('a terminal gets progress bars in place of logs', () => {
  const user = project({ 'in.csv': `id,note\n${lines(600_000, (n) => `${n},${'x'.repeat(20)}`)}` });
  const command = `stty cols 120 && "${process.execPath}" "${MAIN}" convert in.csv --workers 2`;
  const { stdout } = spawnSync('script', ['-qec', command, '/dev/null'], { cwd: user.path('.'), encoding: 'utf8' });
  expect(stdout).toMatch(/in [█░]{20} [\d,]+( of [\d,]+)? rows/);
  expect(stdout).not.toContain('"level"');
});

test('the package loads a job file, runs it and queries, and exports no more', async () => {
  const user = project({ 'in.csv': 'id\n1\n', 'jobs.yaml': csvJob() });
  const options = { target: user.path('target') };
  expect((await api.run(await api.loadJobFile(user.path('jobs.yaml')), options)).status).toBe('ok');
  expect(await api.query('FROM t', options)).toEqual([{ id: 1 }]);
  await expect(api.query('FROM gone', options)).rejects.toBeInstanceOf(api.ParquetryError);
  expect(Object.keys(api).sort()).toEqual(['ParquetryError', 'loadJobFile', 'query', 'run']);
});
