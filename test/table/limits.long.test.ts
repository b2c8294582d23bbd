import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { makeZip } from '../support/files.js';
import { lacksPython } from '../support/optional.js';
import { csvJob, lines, project } from '../support/project.js';

/** Each process may have this much private memory and CPU time; the system enforces both. */
const CAPS = process.platform === 'linux' ? ['prlimit', `--data=${1500 * 2 ** 20}`, '--cpu=40'] : [];

/** Gzip streams may follow one another, so a small one can stand for much. */
const repeated = (text, megabytes, level = 9) =>
  Buffer.concat(Array(megabytes).fill(gzipSync(text.repeat(2 ** 20 / text.length), { level })));
const endless = (start) => Buffer.concat([gzipSync(start), repeated('x', 200, 1)]);
const job = (type, more) => ({ jobs: { t: { source: { type, path: 'in' }, ...more } } });
const keys = (count, value) => `{${Array.from({ length: count }, (_, key) => `"k${key}":${value}`)}}`;

test.each([
  ['a CSV record', job('csv'), () => endless(`a,b\n${lines(20_000, () => '1,2')}3,"`), /line 20002: the record/],
  ['a JSON record', job('json'), () => endless('{"a":1}\n{"a":1}\n{"a":"'), /line 3: the record/],
  ['an XML value', job('xml'), () => endless('<a>'), /longer than 64.0 MB/],
  [
    'columns',
    job('csv'),
    () => lines(2, (row) => `${row},`.repeat(100_000)),
    /100,001 columns, and a table may have 5,000/,
  ],
  ['nested columns', job('json'), () => keys(200, keys(200, 1)), /40,000 columns/],
  ['JSON nesting', job('json'), () => `{"a":${'['.repeat(1e6)}${']'.repeat(1e6)}}`, /nested more than 64 deep/],
  ['XML nesting', job('xml'), () => '<a>'.repeat(1e6), /128/],
  [
    'expansion',
    job('xml'),
    () => Buffer.concat([gzipSync('<a>'), repeated(`<!--${' '.repeat(2 ** 19 - 7)}-->`, 400)]),
    /more than 500 times/,
  ],
  [
    'partitions',
    job('csv', { partition_by: ['id'] }),
    () => `id,n\n${lines(300_000, (id) => `${id},1`)}`,
    /a table may have 100,000/,
  ],
])('past the limit on %s comes a refusal, under a cap on memory and time', async (_, jobFile, content, message) => {
  const user = project({ in: content() }, {}, CAPS);
  expect(await user.failure(jobFile, ['--memory', '900MB'])).toMatch(message);
});

test('a table of thousands of columns loads in the default memory', async () => {
  const row = (value) => Array.from({ length: 2500 }, (_, column) => value(column)).join();
  const user = project({ 'in.csv': `${row((column) => `c${column}`)}\n${row(String)}\n` });
  await user.publish(csvJob({ partition_by: ['c0'] }));
  expect(await user.query('SELECT c2499 FROM t')).toEqual([{ c2499: 2499 }]);
});

test('a column of values of many megabytes loads in the default memory', async () => {
  const user = project({ 'in.csv': `id,text\n${lines(30, (id) => `${id},${`x${id}`.padEnd(1e7, 'z')}`)}` });
  await user.publish(csvJob(), ['--workers', '1']);
  expect(await user.query('SELECT sum(id)::INT AS ids, sum(strlen(text))::INT AS bytes FROM t')).toEqual([
    { ids: 435, bytes: 3e8 },
  ]);
});

test.skipIf(lacksPython)('an archive that says it is a bomb is refused unread', async () => {
  const user = project({}, {}, CAPS);
  makeZip(user.path('in.csv'), { 'a.csv': 'a\n1\n' });
  const archive = readFileSync(user.path('in.csv'));
  archive.writeUInt32LE(2 ** 31, archive.indexOf('PK\x01\x02') + 24);
  user.write({ 'in.csv': archive });
  expect(await user.failure(csvJob())).toContain('more than 500 times its size');
});

test.each([
  [`x-0: &a0 x\n${lines(30, (n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`)}jobs: *a30`, /1,000,000 values/],
  ['jobs: &a [*a]', /100 levels/],
  [`jobs: ${'['.repeat(50_000)}`, /not valid YAML/],
])('YAML that stands for too much is refused (%#)', async (text, message) => {
  const { code, stderr } = await project({}, {}, CAPS).run(text);
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
});
