import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { serve } from '../support/aws.js';
import { project } from '../support/project.js';

test('the GDELT recipe runs on its sample, and downloads the files of a range of years', async () => {
  const user = project();
  expect((await user.cli(['init', 'gdelt'])).stdout).toContain(
    'Next: GDELT_FILES=gdelt-sample parquetry run gdelt.yaml',
  );
  expect((await user.cli(['run', 'gdelt.yaml'], { GDELT_FILES: 'gdelt-sample' })).code).toBe(0);
  const flat = await user.query(
    'SELECT Year, Actor1Name AS name, ActionGeo_Lat AS lat, SOURCEURL FROM gdelt ORDER BY GLOBALEVENTID',
  );
  const nested =
    'SELECT Year, Actor1.Name AS name, ActionGeo.Lat AS lat, SOURCEURL FROM gdelt_nested ORDER BY GLOBALEVENTID';
  expect(await user.query(nested)).toEqual(flat);
  expect([flat.length, flat[0].SOURCEURL, flat[11]]).toMatchObject([12, null, { Year: 2014, lat: expect.any(Number) }]);

  const asked = [];
  const events = readFileSync(user.path('gdelt-sample/1979.csv'), 'utf8');
  const url = await serve((request, _, reply) =>
    reply.end(gzipSync(events.replace(/^\d+/gm, asked.push(request.url)))),
  );
  const years = { GDELT_URL: url, GDELT_FIRST_YEAR: '2005', GDELT_LAST_YEAR: '2006' };
  expect((await user.cli(['run', 'gdelt.yaml', '--only', 'gdelt'], years)).code).toBe(0);
  const months = Array.from({ length: 12 }, (_, month) => `/2006${String(month + 1).padStart(2, '0')}.zip`);
  expect(asked.sort()).toEqual(['/2005.zip', ...months]);
  expect(await user.query('SELECT count(*) AS n FROM gdelt')).toEqual([{ n: 12 + 13 * 4 }]);
});

test('the business index recipe runs on its sample', async () => {
  const user = project();
  await user.cli(['init', 'business-index']);
  expect((await user.cli(['run', 'business-index.yaml'])).code).toBe(0);
  expect(await user.query('SELECT CompanyNumber, IncorporationDate, SICCodeSicText_1 FROM ch LIMIT 1')).toEqual([
    { CompanyNumber: '00012345', IncorporationDate: '2011-04-03', SICCodeSicText_1: '10710 - Bread' },
  ]);
  expect(await user.query('SELECT count(*) AS n, max(reference) FILTER (NOT found) AS lost FROM linked_units')).toEqual(
    [{ n: 8, lost: '555000000000' }],
  );
});
