import { expect, test } from 'vitest';
import { makeZip } from '../support/files.js';
import { lacksPython } from '../support/optional.js';
import { csvJob, project } from '../support/project.js';

const ROW = 'id\n1\n';
const FILES = ['a.csv', '_2023.csv', '_SUCCESS', '.a.csv.crc', '_temporary/0/b.csv', '__MACOSX/._a.csv'];

test("a user's folders in the target are read, though they have the names of ours", async () => {
  const names = ['final', 'final/u', 'cache', 'models', 'views', 'sample', 'runs', 'initial', '2024-01-01-00-00-00'];
  const user = project(Object.fromEntries(names.map((name) => [`${name}/a.csv`, ROW])));
  user.write({ 'stage/_staging-0123456789ab/b.csv': ROW, 'models/m.json': '{"format":1,"item":{}}' });
  for (const path of ['*/**', '.', '*/**']) {
    const { stdout } = await user.cli([
      'convert',
      path,
      '--table',
      't',
      '--target',
      '.',
      '--staging',
      'stage',
      '--json',
    ]);
    expect(JSON.parse(stdout).jobs[0]).toMatchObject({ rows: names.length, warnings: [] });
  }
});

test('a folder warns of data that an underscore hides, and not of markers', async () => {
  const user = project(Object.fromEntries(FILES.map((name) => [`in/${name}`, ROW])));
  const read = (path) => user.publish(csvJob({}, { path }));
  expect(await read('in')).toMatchObject({ rows: 1, warnings: [expect.stringMatching(/_2023\.csv: it is left out/)] });
  expect(await read(['in', 'in/_2023.csv'])).toMatchObject({ rows: 2, warnings: [] });
});

test.skipIf(lacksPython)('so does an archive', async () => {
  const user = project();
  makeZip(user.path('in.zip'), Object.fromEntries(FILES.map((name) => [name, ROW])));
  const read = (members) => user.publish(csvJob({}, { path: 'in.zip', members }));
  expect(await read()).toMatchObject({ rows: 1, warnings: [expect.stringMatching(/!_2023\.csv: it is left out/)] });
  expect(await read('a*')).toMatchObject({ rows: 1, warnings: [] });
  expect(await read(['*.csv', '_*.csv'])).toMatchObject({ rows: 2, warnings: [] });
});
