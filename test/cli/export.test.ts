import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { csvJob, MAIN, project } from '../support/project.js';

const AWKWARD = `SELECT 9007199254740993 AS id, 1.10::DECIMAL(30,2) AS d, '' AS e, NULL::TEXT AS n, '=1+1,"x"' || chr(10) AS "=s",
  -1 AS minus, 0.1::FLOAT AS f, {'a': ['é']} AS o, 'a'::BLOB AS b`;

test('export keeps values exact, and on request keeps text from running as a formula', async () => {
  const user = project();
  const printed = async (...flags) => (await user.cli(['export', AWKWARD, ...flags])).stdout;
  const csv = 'id,d,e,n,=s,minus,f,o,b\n9007199254740993,1.10,"",,"=1+1,""x""\n",-1,0.1,"{""a"":[""é""]}",\\x61\n';
  expect(await printed()).toBe(csv);
  expect(await printed('--spreadsheet-safe')).toBe(`\uFEFF${csv.replaceAll('=', "'=")}`);
  expect(await printed('--format', 'jsonl')).toBe(
    '{"id":9007199254740993,"d":1.10,"e":"","n":null,"=s":"=1+1,\\"x\\"\\n","minus":-1,"f":0.1,"o":{"a":["é"]},"b":"\\\\x61"}\n',
  );
});

test('export splits by a column into more files than may be open, inside its folder', async () => {
  const user = project();
  const query = `SELECT range AS id, 'a"' || chr(10) AS note, CASE range % 1500 WHEN 0 THEN NULL WHEN 1 THEN '../x' WHEN 2 THEN ''
    WHEN 3 THEN repeat('é', 300) ELSE (range % 1500)::TEXT END AS k FROM range(3000)`;
  await user.publish({ jobs: { t: { source: { type: 'sql', query } } } });
  const script = 'ulimit -n 128 && exec "$@"';
  const words = ['-c', script, 'sh', process.execPath, MAIN, 'export', 'T', '--split-by', 'k', '--to', 'out'];
  expect(spawnSync('sh', words, { cwd: user.path(''), encoding: 'utf8' }).stdout).toBe(
    'Wrote 3,000 rows to 1,500 files in out\n',
  );
  expect(readFileSync(user.path('out/k=..%2Fx.csv'), 'utf8')).toBe('id,note,k\n1,"a""\n",../x\n1501,"a""\n",../x\n');
  await user.cli(['convert', 'out', '--table', 'back']);
  expect(await user.query('FROM back ORDER BY id')).toEqual(await user.query('FROM t ORDER BY id'));
  expect(await user.cli(['export', 't', '--split-by', 'k', '--to', 'out'])).toMatchObject({ code: 2 });

  user.write({ 'kept.csv': 'old' });
  expect(await user.cli(['export', "SELECT error('no') FROM t", '--to', 'kept.csv'])).toMatchObject({ code: 1 });
  expect(user.list('').filter((name) => name.includes('kept'))).toEqual(['kept.csv']);
  expect(readFileSync(user.path('kept.csv'), 'utf8')).toBe('old');
});

test('query with no SQL takes statements and commands, and can keep a table in memory', async () => {
  const user = project({ 'in.csv': 'id,year\n1,2024\n' });
  await user.publish(csvJob({ partition_by: ['year'] }));
  const { child, output, ended } = user.start(['query', '--format', 'csv']);
  child.stdin.write(".tables\n.schema T\nSELECT ';\n' AS s, id FROM t;\n.timer on\n.cache t\n");
  await expect.poll(() => output.stdout, { timeout: 30_000 }).toContain('1 row in memory');
  user.write({ 'in.csv': 'id,year\n2,2024\n' });
  await user.publish();
  child.stdin.end('FROM nothing;\nCREATE VIEW v AS FROM t; SELECT id + 10 AS kept FROM v');
  const { code, stdout, stderr } = await ended;
  expect(stdout).toMatch(/^t +1 +\d+ B\nid +BIGINT\nyear +BIGINT +partition\ns,id\n";\n",1\n.*kept\n11\n$/ms);
  expect(stderr).toMatch(/^\d\.\d{3} s\nerror: there is no table "nothing"/);
  expect(code).toBe(1);
});
