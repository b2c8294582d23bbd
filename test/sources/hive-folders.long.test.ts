import { expect, test } from 'vitest';
import { makeZip, readEach } from '../support/files.js';
import { csvJob, lines, project } from '../support/project.js';

const element = ([key, value]) => `<${key}>${value}</${key}>`;
const FORMATS = {
  csv: [(row) => `${Object.keys(row)}\n${Object.values(row)}\n`, {}],
  json: [(row) => JSON.stringify(row), {}],
  xml: [(row) => `<r><i>${Object.entries(row).map(element).join('')}</i></r>`, { record: '/r/i' }],
};

test.each(Object.entries(FORMATS))('Hive folders become columns of %s', async (type, [write, source]) => {
  const files = {
    'month=7/city=S%C3%A3o%2FP/a': write({ id: 1 }),
    'month=8/city=__HIVE_DEFAULT_PARTITION__/a': write({ id: 2 }),
  };
  const { plain, declared, own } = await readEach(type, {
    plain: [files, source],
    declared: [files, source, { types: { month: 'string' }, partition_by: ['month'] }],
    own: [{ 'ID=9/a': write({ id: 1 }) }, source],
  });
  expect(plain.error ?? plain.rows).toEqual([
    { id: 1, month: 7, city: 'São/P' },
    { id: 2, month: 8, city: null },
  ]);
  expect(plain.warnings).toEqual([]);
  expect(declared.error ?? declared.types.month).toBe('VARCHAR');
  expect(own.error ?? own.rows).toEqual([{ id: 1 }]);
});

test('folders stay with the long form of XML, and when JSON gains a key', async () => {
  const { long } = await readEach('xml', { long: [{ 'n=1/a': '<r>x</r>' }] });
  expect(long.error ?? long.rows).toMatchObject([{ value: 'x', n: 1 }]);
  const late = `${lines(5000, () => JSON.stringify({ pad: 'x'.repeat(1000) }))}{"late": [1]}\n`;
  const { grown } = await readEach('json', {
    grown: [{ 'n=1/a': late }, {}, { select: ['n', 'pad IS NULL AS last'], filter: 'pad IS NULL' }],
  });
  expect(grown.error ?? grown.rows).toEqual([{ n: 1, last: true }]);
});

test('folders count in paths that a shell has listed, and in archives', async () => {
  const user = project({ 'v=0/in/m=7/a.csv': 'id\n1\n', 'v=0/in/m=8/a.csv': 'id\n2\n' });
  makeZip(user.path('in.zip'), { 'm=7/a.csv': 'id\n1\n', 'm=8/a.csv': 'id\n2\n' });
  const paths = {
    files: ['v=0/in/m=7/a.csv', 'v=0/in/m=8/a.csv'],
    folders: ['v=0/in/m=7', 'v=0/in/m=8'],
    archive: 'in.zip',
    one: 'v=0/in/m=7/a.csv',
  };
  const jobs = Object.entries(paths).map(([name, path]) => [name, { source: { type: 'csv', path } }]);
  await user.publish({ jobs: Object.fromEntries(jobs) });
  const rows = [
    { id: 1, m: 7 },
    { id: 2, m: 8 },
  ];
  for (const name of Object.keys(paths))
    expect(await user.query(`FROM ${name} ORDER BY id`), name).toEqual(name === 'one' ? rows.slice(0, 1) : rows);
});

test('a column that the job makes wins over a folder, and an optional source has its folders', async () => {
  const files = { 'm=7/d=3/a': 'id\n1\n' };
  const { made, optional } = await readEach('csv', {
    made: [files, {}, { select: ['*', 'id + 1 AS m'] }],
    optional: [files, { optional: true }, { types: { m: 'int' } }],
  });
  expect(made.error ?? made.rows).toEqual([{ id: 1, d: 3, m: 2 }]);
  expect(optional.error ?? optional.rows).toEqual([{ id: 1, m: 7, d: 3 }]);
});

test('an append keeps its folder columns as the files and the folders change', async () => {
  const user = project({ 'in/m=7/a.csv': 'id\n1\n' });
  await user.publish(csvJob({ mode: 'append' }, { path: 'in' }));
  await user.publish();
  user.write({ 'in/m=late/b.csv': 'id,n\n2,5\n' });
  await user.publish();
  expect(await user.query('FROM t ORDER BY id')).toEqual([
    { id: 1, n: null, m: '7' },
    { id: 2, n: 5, m: 'late' },
  ]);
});

test('an append whose rows lack a folder gains it only with --full-refresh', async () => {
  const user = project({ 'in/a.csv': 'id\n1\n' });
  await user.publish(csvJob({ mode: 'append' }, { path: 'in' }));
  user.write({ 'in/m=8/b.csv': 'id\n2\n' });
  expect((await user.publish()).warnings).toEqual([expect.stringMatching(/"m", .* --full-refresh/)]);
  expect(await user.query('FROM t ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }]);
  await user.publish(undefined, ['--full-refresh']);
  expect(await user.query('SELECT m FROM t ORDER BY id')).toEqual([{ m: null }, { m: 8 }]);
});
