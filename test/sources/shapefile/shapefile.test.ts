import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lacksPython } from '../../support/optional.js';
import { PYTHON, project, ROOT } from '../../support/project.js';

const CORPUS = process.env.PARQUETRY_CORPUS;
const python = (...words) =>
  execFileSync(PYTHON, [`${ROOT}/test/support/check_shapes.py`, ...words], { encoding: 'utf8' });
const job = (path, source, more) => ({ source: { type: 'shapefile', path, ...source }, ...more });

test.skipIf(lacksPython)('attributes are typed, and holes, parts, heights and measures are kept', async () => {
  const user = project();
  python('write', user.path(''));
  execFileSync(PYTHON, ['-m', 'zipfile', '-c', user.path('others.zip'), user.path('others')]);
  await user.publish({ jobs: { areas: job('areas.shp') } });
  expect(Object.values(user.types('areas')).join(' ')).toBe(
    'VARCHAR BIGINT DECIMAL(10,2) DOUBLE DATE BOOLEAN VARCHAR VARCHAR',
  );
  const [first, second] = await user.query('FROM areas');
  expect(first).toEqual({
    ...{
      name: 'Омск, 007',
      n: '123456789012345678',
      cost: '1.50',
      ratio: 0.25,
      day: '2024-02-29',
      ok: true,
      prj: null,
    },
    geometry:
      'MULTIPOLYGON (((0 0, 0 10, 10 10, 10 0, 0 0), (1 1, 9 1, 9 9, 1 9, 1 1)), ' +
      '((3 3, 3 6, 6 6, 6 3, 3 3), (4 4, 5 4, 5 5, 4 5, 4 4)), ((20 0.1, 20 1.1, 21 1.1, 21 0.1, 20 0.1)))',
  });
  expect(new Set(Object.values(second))).toEqual(new Set([null]));
  expect((await user.cli(['convert', 'others.zip'])).stdout).toContain('"geometry" is named "geometry_2"');
  expect((await user.query('SELECT geometry FROM others ORDER BY geometry_2')).map(({ geometry }) => geometry)).toEqual(
    ['POINT Z (1 2 3)', 'MULTIPOINT ((1 2), (3 4))', 'MULTILINESTRING M ((0 0 5, 1 1 6), (2 2 7, 3 3 8))'],
  );
});

test('a shapefile that is incomplete, cut off or mismatched is refused, and a deleted record is told of', async () => {
  const user = project();
  const sample = `${ROOT}/config/recipes/hmda-sample`;
  const names = ['lone', 'cut', 'mixed', 'deleted'];
  for (const name of names) cpSync(`${sample}/counties`, user.path(name), { recursive: true });
  rmSync(user.path('lone/counties.dbf'));
  const table = readFileSync(user.path('deleted/counties.dbf'));
  table[table.readUInt16LE(8)] = '*'.charCodeAt(0);
  user.write({
    'cut/counties.shp': readFileSync(user.path('cut/counties.shp')).subarray(0, -9),
    'mixed/counties.dbf': readFileSync(`${sample}/states/states.dbf`),
    'deleted/counties.dbf': table,
  });
  const { summary } = await user.run({ jobs: Object.fromEntries(names.map((name) => [name, job(name)])) });
  expect(summary.jobs).toMatchObject([
    { error: expect.stringContaining('counties.shp has no .dbf beside it') },
    { error: expect.stringContaining('counties.shp is cut off or damaged') },
    { error: expect.stringContaining('has 3 shapes, and its .dbf 2 records') },
    { rows: 2, warnings: [expect.stringContaining('marked as deleted')] },
  ]);
});

test.skipIf(!CORPUS || lacksPython)(
  'the public counties equal what pyshp reads, as WKT and as GeoParquet',
  async () => {
    const path = `${CORPUS}/hmda/shapes/cb_2013_us_county_20m/cb_2013_us_county_20m.shp`;
    const user = project();
    await user.publish({ jobs: { wkt: job(path), geo: job(path, { geometry: 'geoparquet' }) } });
    const compare = (table) => JSON.parse(python('compare', path, user.path(`target/final/${table}`)));
    expect(compare('wkt')).toEqual({ equal: 3221, valid: 3221, geo: null });
    const geometry = { encoding: 'WKB', crs: { id: { authority: 'EPSG', code: 4269 } } };
    expect(compare('geo')).toMatchObject({ equal: 3221, geo: { primary_column: 'geometry', columns: { geometry } } });
    expect(await user.query("SELECT NAME, prj FROM geo WHERE GEOID = '35013'")).toEqual([
      { NAME: 'Doña Ana', prj: readFileSync(path.replace(/shp$/, 'prj'), 'utf8') },
    ]);
    expect((await user.cli(['verify', 'geo'])).code).toBe(0);
  },
);
