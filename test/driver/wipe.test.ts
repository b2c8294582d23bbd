import { expect, test } from 'vitest';
import { postgresProject } from '../support/database.js';
import { csvJob, project } from '../support/project.js';

const YEARS = 'CREATE TABLE t AS SELECT n AS id, 2020 + n % 3 AS year FROM generate_series(1, 9) n';
const byYear = { partition_by: ['year'] };

test('a source that comes back empty deletes nothing, unless the job allows it', async () => {
  const user = await postgresProject(YEARS);
  await user.publish(user.jobs({}, byYear));
  const only2022 = user.jobs({}, { ...byYear, partitions: { year: [2022] } });
  await user.execute('DELETE FROM t WHERE year = 2022');
  await user.publish(only2022);
  const before = user.fingerprint();
  expect(user.list('target/final/t')).toHaveLength(2);

  await user.execute('DELETE FROM t');
  expect(await user.failure(user.jobs({}, byYear), ['--full-refresh'])).toMatch(
    /the source gave no row, so 2 partitions would be deleted, such as .*year=2020.*allow_wipe/,
  );
  expect(await user.failure(user.jobs({}, { ...byYear, partitions: { year: [2021] } }))).toContain('1 partition would');
  expect(user.fingerprint()).toEqual(before);
  await user.publish(user.jobs({}, { ...byYear, allow_wipe: true }));
  expect(user.list('target/final/t')).toEqual([]);
});

test('nor does a file with only a header, or only bad records', async () => {
  const user = project({ 'in.csv': 'id,n\n1,2\n' });
  await user.publish(csvJob({ max_rejects: 1 }, { header: true }));
  for (const text of ['id,n\n', 'id,n\n1,2,3\n']) {
    user.write({ 'in.csv': text });
    expect(await user.failure()).toMatch(/the source gave no row, so all rows of .* would be deleted/);
  }
});

test('nor does a filter that leaves no row, though "partitions" may', async () => {
  const user = project({ 'in.csv': 'year,status\n2020,Active\n2021,Active\n' });
  const active = { ...byYear, filter: "status = 'Active'" };
  await user.publish(csvJob(active));
  user.write({ 'in.csv': 'year,status\n2020,ACTIVE\n2021,ACTIVE\n' });
  expect(await user.failure()).toMatch(/"filter" left out every row, so 2 partitions would be deleted/);
  user.write({ 'in.csv': 'year,status\n2020,Active\n2021,Closed\n' });
  await user.publish(csvJob({ ...active, partitions: { year: [2021] } }));
  expect(await user.query('SELECT year FROM t')).toEqual([{ year: 2020 }]);
});

test('a new "where" deletes no partition, but one that the table was loaded with may empty them', async () => {
  const user = await postgresProject(YEARS);
  await user.publish(user.jobs({}, byYear));
  const recent = user.jobs({ where: 'year > 2020' }, byYear);
  await user.publish(user.jobs({ where: 'year > 2020' }, { ...byYear, partitions: { year: [2022] } }));
  expect(await user.failure(recent)).toMatch(/"where" is new or has changed, so 1 partition would be deleted/);
  expect(await user.publish(recent, ['--full-refresh'])).toMatchObject({ files: 2 });
  await user.execute('DELETE FROM t WHERE year = 2021');
  expect(await user.publish(recent)).toMatchObject({ files: 1 });
});

test('a job that forgets "mode: append" does not replace the rows of files that are gone', async () => {
  const user = project({ 'old.csv': 'id\n1\n', 'new.csv': 'id\n2\n' });
  await user.publish(csvJob({ mode: 'append' }, { path: 'old.csv' }));
  expect(await user.failure(csvJob({}, { path: 'new.csv' }))).toMatch(/loaded with "mode: append".*--full-refresh/);
  expect(await user.query('FROM t')).toEqual([{ id: 1 }]);
  await user.publish(null, ['--full-refresh']);
  await user.publish();
  expect(await user.query('FROM t')).toEqual([{ id: 2 }]);
});
