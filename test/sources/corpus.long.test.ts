import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readEach } from '../support/files.js';
import { project, ROOT } from '../support/project.js';

const CORPUS = process.env.PARQUETRY_CORPUS;

/** Rows, and the sum of NumMentions. */
const GDELT = {
  'historical_1979_2010.csv': [40, 265],
  'historical_1982.csv': [201, 783],
  '20160529.export.CSV': [1000, 77663],
  '20161013151500.export.CSV': [3566, 17650],
  '20180101000000.export.CSV': [2414, 15694],
  '20190121220000.export.CSV.zip': [1629, 7418],
  'v2_translation_excerpt.eventsT.csv': [100, 672],
  'v1_mixed_57_58.events.csv': [710, 12950],
  'v1_mixed_1979_and_daily.events1.csv': [100, 764],
};

describe.skipIf(!CORPUS)('public files', () => {
  const run = async (user, recipe, variables, ...flags) => {
    const { code, stdout } = await user.cli(['run', `${ROOT}/config/recipes/${recipe}.yaml`, ...flags], variables);
    expect(code, stdout).toBe(0);
  };

  test('GDELT events, loaded one file at a time and all at once', async () => {
    const [stepwise, atOnce] = [project(), project()];
    const total = { n: 0, mentions: 0 };
    for (const [name, [rows, mentions]] of Object.entries(GDELT)) {
      await run(stepwise, 'gdelt', { GDELT_FILES: `${CORPUS}/gdelt/${name}` }, '--only', 'gdelt');
      Object.assign(total, { n: total.n + rows, mentions: total.mentions + mentions });
      expect(await stepwise.query('SELECT count(*) AS n, sum(NumMentions) AS mentions FROM gdelt'), name).toEqual([
        total,
      ]);
    }
    await run(atOnce, 'gdelt', { GDELT_FILES: `${CORPUS}/gdelt/{${Object.keys(GDELT)}}` });
    const digests = (user) => user.manifest('gdelt').partitions.map(({ values, digest }) => [values, digest]);
    expect(digests(stepwise)).toEqual(digests(atOnce));
    const codes =
      "SELECT bool_or(EventCode = '040') AS code, bool_or(ActionGeo.FeatureID = 'RS') AS place FROM gdelt_nested";
    expect(await atOnce.query(codes)).toEqual([{ code: true, place: true }]);
  });

  test('both ONS sets, and every Companies House sample', async () => {
    const user = project();
    const sizes =
      'SELECT [(SELECT count(*) FROM ch), (SELECT count(*) FROM vat), (SELECT count(*) FROM paye), count(*)] AS n FROM links';
    await run(user, 'business-index', { DATALOAD_SRC_DATA_DIR: `${CORPUS}/ons/dataload` });
    expect(await user.query(sizes)).toEqual([{ n: [9, 5, 3, 5] }]);
    expect(await user.query("SELECT IncorporationDate AS day FROM ch WHERE CompanyNumber = '08209948'")).toEqual([
      { day: '2012-09-11' },
    ]);

    await run(user, 'business-index', { DATALOAD_SRC_DATA_DIR: `${CORPUS}/ons/ons2017` });
    expect(await user.query(sizes)).toEqual([{ n: [100, 100, 100, 23] }]);
    const found =
      'SELECT count(DISTINCT (link, reference)) AS n FROM linked_units WHERE found GROUP BY register ORDER BY register';
    expect(await user.query(found)).toEqual([{ n: 5 }, { n: 22 }, { n: 21 }]);

    const samples = {
      DATALOAD_SRC_DATA_DIR: `${CORPUS}/ons`,
      DATALOAD_CH_DIR: 'companies-house',
      DATALOAD_SRC_DATA_CH: '*',
    };
    await run(user, 'business-index', samples, '--only', 'ch');
    expect(await user.query('SELECT count(*) AS n, year(min(IncorporationDate)) AS first FROM ch')).toEqual([
      { n: 10001 + 11 + 199 + 9 + 14, first: 1894 },
    ]);
  });

  test('the CSV conformance files', async () => {
    const listed = (folder) => readdirSync(`${CORPUS}/csv/${folder}`).filter((name) => name.endsWith('.csv'));
    const read = (path) => readFileSync(`${CORPUS}/csv/${path}`);
    const json = (path) => JSON.parse(read(path.replace(/\.csv$/, '.json')));
    const [cases, expected] = [{}, {}];
    for (const name of listed('csv-spectrum/csvs')) {
      cases[`spectrum ${name}`] = [read(`csv-spectrum/csvs/${name}`)];
      expected[`spectrum ${name}`] = json(`csv-spectrum/json/${name}`).map(Object.values);
    }
    for (const name of listed('csv-test-data/csv')) {
      // With no line of names, only the job can say how many columns blank lines have.
      cases[name] = [
        read(`csv-test-data/csv/${name}`),
        name === 'all-empty.csv' ? { columns: ['a'], header: false } : { header: name.includes('header') },
      ];
      if (!name.startsWith('bad-')) expected[name] = json(`csv-test-data/json/${name}`).map(Object.values);
    }
    for (const name of listed('csvw')) {
      cases[name] = [read(`csvw/${name}`)];
      expected[name] = json(`csvw/${name}`).tables[0].row.length;
    }
    const results = await readEach('csv', cases);
    for (const [name, wanted] of Object.entries(expected)) {
      const rows = results[name].rows?.map((row) => Object.values(row).map((value) => String(value ?? '')));
      expect(results[name].error ?? (Array.isArray(wanted) ? rows : rows.length), name).toEqual(wanted);
    }
    // One has other names than its suite expects, and the other a quote inside an unquoted field, which is text to us.
    const accepted = Object.keys(results).filter((name) => name.startsWith('bad-') && !results[name].error);
    expect(accepted).toEqual(['bad-header-wrong-header.csv', 'bad-unescaped-quote.csv']);
  });
});
