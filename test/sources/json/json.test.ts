import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readEach } from '../../support/files.js';
import { plannedTasks } from '../../support/journal.js';
import { lines, project } from '../../support/project.js';

const ROWS = [
  { id: 1, tags: ['a]', 'b\\"'], at: { day: '2024-02-29', n: [1.5] } },
  { id: 2, tags: [], at: null },
];
const jsonJob = (source = {}, job = {}) => ({
  jobs: { t: { source: { type: 'json', path: 'in.json', ...source }, ...job } },
});

test('one table, saved in many ways', async () => {
  const perLine = ROWS.map((row) => JSON.stringify(row));
  const results = await readEach('json', {
    lines: [`\uFEFF${perLine.join('\r\n\r\n')}`],
    array: [JSON.stringify(ROWS)],
    pretty: [Buffer.from(`\uFEFF${JSON.stringify(ROWS, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le')],
    runTogether: [gzipSync(perLine.join(''))],
    oneEach: [Object.fromEntries(ROWS.map((row) => [row.id, JSON.stringify(row, null, '\t')]))],
    underKey: [
      JSON.stringify({ items: [0], a: { note: '"items":[', items: ROWS }, b: { items: [{}] } }),
      { records: 'a.items' },
    ],
    pages: [lines(2, (page) => JSON.stringify({ page, data: [ROWS[page]] })), { records: 'data' }],
  });
  for (const [name, result] of Object.entries(results)) {
    const types = { id: 'BIGINT', tags: 'VARCHAR[]', at: 'STRUCT("day" DATE, "n" DOUBLE[])' };
    expect(result, name).toEqual({ rows: ROWS, types, rejected: 0, warnings: [] });
  }
});

test('values are exact, and stay as they are written where no type holds them all', async () => {
  const columns = {
    long: ['BIGINT', ['9007199254740993', '-9223372036854775808'], ['9007199254740993', '-9223372036854775808']],
    huge: ['DECIMAL(38,0)', ['1', '123456789012345678901234567890'], ['1', '123456789012345678901234567890']],
    ratio: ['DOUBLE', ['0.30000000000000004', 'NaN'], [0.1 + 0.2, 'NaN']],
    both: ['VARCHAR', ['1.50', '9007199254740993'], ['1.50', '9007199254740993']],
    fine: ['VARCHAR', ['0.12345678901234567891', '1e400'], ['0.12345678901234567891', '1e400']],
    mixed: ['VARCHAR', ['"007"', '{"a": [1.0]}'], ['007', '{"a": [1.0]}']],
    code: ['VARCHAR', ['"1"', '"\\ud83d\\ude00\\u0000"'], ['1', '😀\0']],
    when: ['TIMESTAMPTZ', ['"2024-01-01T10:00:00+02:00"', 'null'], ['2024-01-01 08:00:00+00', null]],
    notDay: ['VARCHAR', ['"2024-01-01"', '"2023-02-29"'], ['2024-01-01', '2023-02-29']],
    hollow: ['VARCHAR', ['{}', 'null'], ['{}', null]],
    inner: [
      'STRUCT("k" BIGINT, "K_2" VARCHAR[])',
      ['{"k": 1}', '{"K": [1, "x"]}'],
      [
        { k: 1, K_2: null },
        { k: null, K_2: ['1', 'x'] },
      ],
    ],
    price: ['DECIMAL(5,2)', ['1.10', '"2"'], ['1.10', '2.00']],
  };
  const entries = Object.entries(columns);
  const text = lines(2, (row) => `{${entries.map(([name, [, values]]) => `"${name}": ${values[row]}`)}}`);
  const { all } = await readEach('json', { all: [text, {}, { types: { price: 'decimal(5,2)' } }] });
  expect(all.types).toEqual(Object.fromEntries(entries.map(([name, [type]]) => [name, type])));
  expect(all.rows).toEqual(
    [0, 1].map((row) => Object.fromEntries(entries.map(([name, [, , read]]) => [name, read[row]]))),
  );
  expect(all.warnings.map((warning) => /"(.*?)"/.exec(warning)[1])).toEqual([
    'both',
    'fine',
    'mixed',
    'K',
    'inner.K_2[]',
  ]);
});

test.each(['lines', 'an array'])('a key or a type first seen in the last of many %s is kept', async (form) => {
  const rows = lines(
    200_000,
    (n) => `{"id": ${n}, "note": "some text", "n": 1.50, "o": {"a": ${n === 150_000 ? '9007199254740993' : 1}}}`,
  );
  const text = `${rows}{"id": "x", "late": true, "n": "N/A", "o": {"a": 0.5, "b": [1]}}\n{"id": 1,,}`;
  const user = project({ 'in.json': form === 'lines' ? text : `[${text.replaceAll('\n', ',\n')}]` });
  expect(await user.publish(jsonJob({}, { max_rejects: 1 }))).toMatchObject({ rows: 200_001, rejected: 1 });
  expect(plannedTasks(user)).toBe(2);
  const sql = `SELECT count(DISTINCT id) AS ids, count(late) AS late, count(o.b) AS b, count(*) FILTER (n = '1.50') AS kept,
    max(o.a) AS a, (SELECT line FROM _rejects) AS line FROM t`;
  expect(await user.query(sql)).toEqual([
    { ids: 200_001, late: 1, b: 1, kept: 200_000, a: '9007199254740993', line: 200_002 },
  ]);
  expect(await user.publish(jsonJob({}, { max_rejects: 1, filter: 'late' }))).toMatchObject({ rows: 1 });
});

test('records are grouped into few partitions or many, and a misfit among them keeps its line', async () => {
  const user = project({
    'in.jsonl': lines(600, (n) => JSON.stringify({ few: n % 3, many: n % 150, n: n === 301 ? 'x' : n })),
  });
  const job = (key) => ({
    source: { type: 'json', path: 'in.jsonl' },
    partition_by: [key],
    types: { n: 'int' },
    max_rejects: 1,
  });
  await user.publish({ jobs: { few: job('few'), many: job('many') } });
  for (const table of ['few', 'many']) {
    expect(await user.query(`SELECT count(*) AS n FROM ${table} WHERE few = n % 3 AND many = n % 150`)).toEqual([
      { n: 599 },
    ]);
  }
  expect(await user.query('SELECT DISTINCT line FROM _rejects')).toEqual([{ line: 302 }]);
});

test('bad records are set aside, and a broken document is refused', async () => {
  const bad = [
    '{"a": 1, "a": 2}',
    '{"a": 01}',
    '{"a": "\\ud800"}',
    '[1]',
    '{"a": 1} x',
    '{"b": "x',
    `{"a": ${'['.repeat(99)}}`,
  ];
  const results = await readEach('json', {
    lines: [`${lines(9, () => '{"a": 1}')}${bad.join('\n')}`, {}, { max_rejects: bad.length }],
    first: ['[\n {"a": 1},\n {\n "a": tru\n }\n]'],
    cut: ['[{"a": 1}, {"a": 2}'],
    noKey: ['{"data": []}', { records: 'items' }],
    errorPage: ['{"data": [{"a": 1}]}\n{"error": "slow down"}', { records: 'data' }],
    csv: ['a,b\n1,2\n'],
    nothing: ['[]'],
    map: [lines(5001, (n) => `{"by": {"k${n}": 1}}`)],
    wrapped: ['{"data": [{"a": 1}, {"a": 2}]}'],
  });
  expect(results.lines).toMatchObject({ rejected: bad.length, types: { a: 'BIGINT' }, rows: Array(9).fill({ a: 1 }) });
  expect(results.first.error).toContain('in, line 3: it is not JSON: a value should come at "tru');
  expect(results.cut.error).toContain('in is cut off');
  expect(results.noKey.error).toContain('has no array under "items"');
  expect(results.errorPage.warnings).toEqual(['in: an object in it has no array under "data", and gives no row.']);
  expect(results.csv.error).toContain('is not JSON');
  expect(results.nothing.error).toContain('has no columns');
  expect(results.map.error).toContain('"by" has more than 5,000 different keys');
  expect(results.wrapped.warnings).toEqual([
    expect.stringContaining('For a row for each item of "data", set "records"'),
  ]);
});

test('lists may lie deep within lists, and those past the limit can be kept as text', async () => {
  const nested = (depth) => `${'['.repeat(depth)}1,2${']'.repeat(depth)}`;
  const user = project({ '14.jsonl': `{"a":${nested(14)}}\n{"a":[]}\n`, '60.jsonl': `{"a":${nested(60)}}\n` });
  const job = (path, more) => ({ jobs: { t: { source: { type: 'json', path }, ...more } } });
  const values = () => user.query("SELECT replace(a::TEXT, ' ', '') AS a FROM t");
  await user.publish(job('14.jsonl'));
  expect(await values()).toEqual([{ a: nested(14) }, { a: '[]' }]);
  expect((await user.run(job('60.jsonl'))).stderr).toContain('has lists within lists more than 22 deep');
  await user.publish(job('60.jsonl', { types: { a: 'string' } }));
  expect(await values()).toEqual([{ a: nested(60) }]);
});
