import { expect, test } from 'vitest';
import { csvJob, project } from '../support/project.js';

test('a file with the name of a licence is read where the job names it', async () => {
  const user = project({ 'license.txt': 'id,kind\n1,a\n', 'permit.txt': 'id,kind\n2,b\n' });
  expect(await user.publish(csvJob({}, { path: ['license.txt', 'permit.txt'] }))).toMatchObject({
    rows: 2,
    warnings: [],
  });
});

test('a first line that the job calls a header is not taken for a title', async () => {
  const user = project({ 'in.csv': 'name\nSmith,John\nDoe,Jane\nRoe,Rick\n' });
  expect(await user.failure(csvJob({}, { header: true, delimiter: ',' }))).toContain('2 fields, not 1');
});

test('a key that hides a Hive folder is told only where some records lack it', async () => {
  const user = project({
    'in/k=1/a.jsonl': '{"s":{"a":1,"b":2},"k":1}\n',
    'in/k=2/b.jsonl': '{"s":{"a":null},"k":2}\n',
  });
  const jobs = (job) => csvJob(job, { type: 'json', path: 'in' });
  expect((await user.publish(jobs())).warnings).toEqual([]);
  user.write({ 'in/k=3/c.jsonl': '{"s":{"a":3}}\n' });
  expect((await user.publish()).warnings).toEqual([expect.stringMatching(/^"k" is read from the records/)]);
  expect((await user.publish(jobs({ types: { k: 'int' } }))).warnings).toEqual([]);
});
