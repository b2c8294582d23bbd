import { expect, test } from 'vitest';
import { postgresProject } from '../support/database.js';
import { csvJob, project } from '../support/project.js';

const NAMES = [`it's "x"; --`, '..', '../../../up', '/root\\back', ' a  b ', '$(id) `id` %2F *?[a]', '__proto__'];
const LONG = 'n'.repeat(300);
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const DEEP = ['--target', 'a/b/c/target'];

function expectAllInside(user, inputs) {
  expect(user.list('.').filter((file) => !file.startsWith('a/b/c/target/'))).toEqual([...inputs, 'jobs.yaml'].sort());
}

test('a table name that is no plain word is refused by name', async () => {
  const user = project({ 'in.csv': 'a\n1\n' });
  for (const name of [...NAMES, LONG]) {
    const { code, stderr } = await user.run(
      `{ jobs: { ${JSON.stringify(name)}: { source: { type: csv, path: in.csv } } } }`,
      DEEP,
    );
    expect([code, stderr]).toEqual([2, expect.stringContaining(`jobs.${name}: `)]);
  }
  expectAllInside(user, ['in.csv']);
});

test('column names, file names and partition values stay data', async () => {
  const names = [...NAMES.map((name) => name.trim()), LONG];
  const text = `${names.map(quoted)}\n${NAMES.map((value) => names.map(() => quoted(value))).join('\n')}\n`;
  const files = Object.fromEntries(NAMES.map((name) => [`in/x${name.replaceAll('/', '|')}.csv`, text]));
  const user = project(files);
  const source = { type: 'csv', path: 'in', header: true, trim: false };
  const jobs = Object.fromEntries(names.map((name, index) => [`t${index}`, { source, partition_by: [name] }]));
  const { summary } = await user.run({ jobs }, DEEP);
  expect(summary.jobs.map(({ error }) => error)).toEqual([
    ...NAMES.map(() => null),
    expect.stringMatching(/"nnn.* makes a folder name of more than 255 bytes/),
  ]);
  const union = NAMES.map((_, index) => `FROM t${index}`).join(' UNION ');
  const { stdout } = await user.cli(['query', union, '--format', 'json', ...DEEP]);
  expect(JSON.parse(stdout).map(Object.entries).sort()).toEqual(
    NAMES.map((value) => names.map((name) => [name, value])).sort(),
  );
  expectAllInside(user, Object.keys(files));
});

test('a long partition value is refused by name', async () => {
  const user = project({ 'in.csv': `a,b\n${LONG},1\n` });
  expect(await user.failure(csvJob({ partition_by: ['a'] }), DEEP)).toMatch(
    /the value "nnn.* of "a" makes a folder name/,
  );
  expectAllInside(user, ['in.csv']);
});

test("a database's names stay data in the SQL that it is sent", async () => {
  const [table, ...columns] = NAMES;
  const user = await postgresProject(
    `CREATE TABLE ${quoted(table)} AS SELECT ${columns.map((name) => `n % 4 AS ${quoted(name)}`)} FROM generate_series(1, 40) n`,
  );
  const source = { table: quoted(table), split_by: columns[1], chunks: 2 };
  const job = { partition_by: [columns[4]], partitions: { [columns[4]]: [1, 2] }, checks: { not_null: columns } };
  expect(await user.publish(user.jobs(source, job))).toMatchObject({ rows: 20, files: 2 });
  expect(Object.keys((await user.query('FROM t'))[0])).toEqual(columns);
});
