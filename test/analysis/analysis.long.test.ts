import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { lacksPython } from '../support/optional.js';
import { PYTHON, project, ROOT } from '../support/project.js';

const CORPUS = process.env.PARQUETRY_CORPUS;
const TYPES = ['logistic_regression', 'linear_svm', 'naive_bayes'];
const sqlJob = (query) => ({ source: { type: 'sql', query } });

function expectAsScikitLearn(models, given) {
  const output = execFileSync(PYTHON, [`${ROOT}/test/support/check_models.py`], { input: JSON.stringify(given) });
  const { testRows, auc } = JSON.parse(output);
  for (const type of TYPES) {
    const { metrics } = models.find(({ name }) => name === type);
    expect([type, metrics.testRows, metrics.auc]).toEqual([type, testRows, expect.closeTo(auc[type], 3)]);
  }
}

test('profile counts every value of each column', async () => {
  const user = project();
  const columns =
    "range AS n, nullif(range % 3, 0)::VARCHAR AS word, if(range = 0, 'nan', range / 4)::DOUBLE AS x, DATE '2024-01-01' + (range % 2)::INT AS day, [1] AS list";
  await user.publish({ jobs: { t: sqlJob(`SELECT ${columns}, NULL::INT AS none FROM range(100)`) } });
  const profile = JSON.parse((await user.cli(['profile', 'T', '--json'])).stdout);
  const [n, word, x, day, list, none] = profile.columns;
  expect([profile.rows, n]).toMatchObject([100, { type: 'BIGINT', nulls: 0, distinct: 100, min: '0', max: '99' }]);
  expect([n.histogram.length, n.histogram[19]]).toEqual([20, { from: '95', to: '99', rows: 5 }]);
  expect(word).toMatchObject({ nulls: 34, histogram: [], commonest: ['1', '2'].map((value) => ({ value, rows: 33 })) });
  expect(x.histogram.reduce((all, { rows }) => all + rows, 0)).toBe(99);
  expect([day.histogram.map(({ rows }) => rows), list.distinct, none.nulls, none.histogram]).toEqual([
    [50, 50],
    1,
    100,
    [],
  ]);
  expect((await user.cli(['profile', 't'])).stdout).toMatch(/^word +VARCHAR +34 +2 +1 +2 +1 \(33\), 2 \(33\)$/m);
});

test.skipIf(lacksPython)('models score as scikit-learn’s do on the same split, and say what stops them', async () => {
  const user = project();
  const random = (salt, below) => `(hash(hash(range, ${salt})) % ${below})::INT`;
  const query = `SELECT ${random(1, 4)} AS a, ${random(2, 3)} AS b, ${random(3, 9)} AS x, ${random(4, 40)} < 3 * a * b + x AS label FROM range(4000)`;
  const noise = sqlJob(`SELECT ${random(1, 1000)} AS k, ${random(2, 2)} = 0 AS label FROM range(20000)`);
  const features = { categorical: [['a', 'b'], ['a']], numeric: ['x'], seed: 7 };
  const model = { type: 'naive_bayes', table: 't', label: 'label', ...features };
  const models = {
    ...Object.fromEntries(TYPES.map((type) => [type, { ...model, type }])),
    own_split: { ...model, label: 'nullif(label, a = 0)', test: { where: 'x = 0' } },
    on_noise: { ...model, table: 'noise', categorical: ['k'], numeric: [] },
    one_sided: { ...model, label: 'true' },
    misspelt: { ...model, categorical: ['c'] },
  };
  const views = { no_value: { type: 'lines', query: 'SELECT x FROM t' } };
  const { code, summary } = await user.run({ jobs: { t: sqlJob(query), noise }, models, views });
  expectAsScikitLearn(summary.models, { rows: await user.query('FROM t'), ...features });
  const [{ n }] = await user.query('SELECT count(*) AS n FROM t WHERE x = 0 AND label <> (a = 0)');
  expect([code, ...summary.models.slice(3), ...summary.views]).toMatchObject([
    1,
    { metrics: { testRows: n }, warnings: [expect.stringMatching(/^left out [\d,]+ rows with no label/)] },
    { metrics: { auc: expect.closeTo(0.5, 1) } },
    { status: 'skipped', error: expect.stringContaining('and false in 0') },
    { status: 'failed', error: expect.stringContaining('"c"') },
    { status: 'failed', error: expect.stringContaining('there is no column "value"') },
  ]);
});

test.skipIf(!CORPUS || lacksPython)(
  'the HMDA recipe gives the known rates from the public samples, in every layout',
  async () => {
    const data = `${CORPUS}/hmda`;
    const user = project(
      {},
      {
        HMDA_PANEL: `${data}/panel`,
        HMDA_COUNTIES: `${data}/shapes/cb_2013_us_county_20m`,
        HMDA_STATES: `${data}/shapes/cb_2018_us_state_20m`,
      },
    );
    async function run(lar, ...flags) {
      const { code, stdout } = await user.cli(['run', `${ROOT}/config/recipes/hmda.yaml`, '--json', ...flags], {
        HMDA_LAR: `${data}/${lar}`,
      });
      expect(code, stdout).toBe(0);
      return JSON.parse(stdout);
    }
    const byYear = async () =>
      (
        await user.query(`SELECT year, n, matched, round(denial_rate, 4) FROM denial_by_year
        JOIN (SELECT year, count(*) AS n, count(lender_name) AS matched FROM lar GROUP BY ALL) USING (year) ORDER BY year`)
      ).map(Object.values);
    const known = [
      [2014, 20_000, 20_000 - 306, 0.2427],
      [2015, 20_000, 20_000, 0.2237],
      [2017, 20_000, 20_000, 0.2051],
    ];
    const { jobs, models, views } = await run('lar_rebuilt/*_codes.zip');
    expect(await byYear()).toEqual(known);
    expect([jobs.find(({ name }) => name === 'panel').rejected, views.map(({ status }) => status)]).toEqual([
      1,
      Array(4).fill('ok'),
    ]);
    expect(
      await user.query(
        'SELECT ((SELECT sum(records) FROM county_records) + sum(records))::INT AS n FROM unmatched_records',
      ),
    ).toEqual([{ n: 60_000 }]);
    const rows =
      await user.query(`SELECT race, ethnicity, sex, state, loan_dollars // 10000 AS loan, income_dollars // 5000 AS income, action_taken <> 3 AS label
    FROM lar WHERE action_taken <= 3 AND race || ethnicity || sex || state IS NOT NULL
      AND loan_dollars > 50000 AND loan_dollars < 500000 AND income_dollars > 25000 AND income_dollars < 100000`);
    expectAsScikitLearn(models, {
      rows,
      categorical: [['race', 'ethnicity'], ['sex'], ['state']],
      numeric: ['loan', 'income'],
      seed: 1,
    });

    await run('{lar_rebuilt/*_labels.zip,lar/*.csv}', '--only', 'lar,decisions,denial_by_year');
    expect(await byYear()).toEqual([
      [2011, 100, 0, expect.any(Number)],
      ...known,
      [2024, 1442, 0, Number((379 / 1239).toFixed(4))],
    ]);
    await run('lar/*.zip', '--only', 'lar,unmatched_records');
    expect(await user.query('FROM unmatched_records WHERE county_fips IS NOT NULL')).toEqual([]);
    expect(await user.query('SELECT count(*) AS n, count(lender_name) AS matched FROM lar')).toEqual([
      { n: 3 * 7860, matched: 3 * 7860 },
    ]);
  },
);
