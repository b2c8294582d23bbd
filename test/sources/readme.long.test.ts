import { expect, test } from 'vitest';
import { makeZip, readEach } from '../support/files.js';
import { csvJob, project } from '../support/project.js';

const NOTES = 'About these figures\nThey are made up.\n';

test.each([
  ['rows.csv', 'id,n\n1,2\n'],
  ['rows.json', '{"id": 1, "n": 2}'],
])('a README beside %s in an archive is left out, with a warning', async (name, text) => {
  const user = project();
  makeZip(user.path('in.zip'), { 'README.txt': NOTES, [name]: text });
  const { code, stdout, stderr } = await user.cli(['convert', 'in.zip', '--table', 't']);
  expect(stdout + stderr).toContain('in.zip!README.txt: it is taken for notes, and is left out. Set "members"');
  expect(code).toBe(0);
  expect(await user.query('FROM t')).toEqual([{ id: 1, n: 2 }]);
});

test('a file with such a name is read if the job asks for it, or if it is alone', async () => {
  const user = project();
  makeZip(user.path('in.zip'), { 'license.txt': 'id\n1\n', 'other.txt': 'id\n2\n' });
  expect(await user.publish(csvJob({}, { path: 'in.zip', members: '*.txt' }))).toMatchObject({ rows: 2, warnings: [] });

  const { alone, stranger } = await readEach('csv', {
    alone: [{ 'license.txt': 'id\n1\n' }],
    stranger: [{ 'about.txt': NOTES, 'rows.csv': 'id\n1\n' }],
  });
  expect(alone).toMatchObject({ rows: [{ id: 1 }], warnings: [] });
  expect(stranger.error).toMatch(/rows.csv has none of the table's columns, .* from about.txt/);
});
