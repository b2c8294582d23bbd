import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serve } from '../support/aws.js';
import { makeZip } from '../support/files.js';
import { lacksPython } from '../support/optional.js';
import { PYTHON, project, ROOT } from '../support/project.js';

const CORPUS = process.env.PARQUETRY_CORPUS;
const [OLD, NEW, GONE, BAD] = ['201301019349100002', '202401019349300001', '202401019349300003', '202401019349300004'];

async function recipe(variables) {
  const user = project({}, { IRS990_CONCORDANCE: 'irs990-sample/concordance.csv', ...variables });
  await user.cli(['init', 'irs990']);
  const run = async (more, ...flags) => {
    const { code, stdout, stderr } = await user.cli(['run', 'irs990.yaml', ...flags], more);
    expect(code, stdout || stderr).toBe(0);
    return stdout;
  };
  return { ...user, run, filing: (id) => readFileSync(user.path(`irs990-sample/filings/${id}_public.xml`), 'utf8') };
}

test.skipIf(lacksPython)(
  'the recipe loads a trial from a ZIP, with the header for an index, partitioned on request',
  async () => {
    const user = await recipe({ IRS990_FILINGS: 'batch.zip', IRS990_PARTITION_BY: 'form,part', IRS990_PER_YEAR: '1' });
    const members = [OLD, NEW, GONE].map((id) => [`xml/${id}_public.xml`, user.filing(id === GONE ? NEW : id)]);
    makeZip(user.path('batch.zip'), Object.fromEntries(members));
    expect(await user.run()).not.toContain('warning');
    expect(
      user
        .manifest('irs990_long')
        .columns.map(({ name }) => name)
        .join(' '),
    ).toBe(
      'xpath dln ein object_id org_name submitted_on period url version value variable var_type form part scope location position',
    );
    expect(user.list('target/final/irs990_long')).toContain('form=F990/part=PART-07/part-0.parquet');
    expect(
      await user.query('SELECT ein, org_name, period, name, hours, pay FROM irs990_officers ORDER BY position'),
    ).toEqual(
      [
        { name: 'Officer A', hours: 2.5, pay: null },
        { name: 'Officer B', hours: 40, pay: 71000 },
      ].map((row) => ({ ein: '000000001', org_name: 'Sample Café & Library Trust', period: '202306', ...row })),
    );
    expect(
      await user.query('SELECT object_id, recipient, purpose, amount FROM irs990_grants ORDER BY position'),
    ).toEqual([
      { object_id: OLD, recipient: 'Sample School', purpose: 'Books', amount: 5000 },
      { object_id: OLD, recipient: 'Sample Clinic', purpose: null, amount: 12500 },
    ]);
    expect(await user.query("SELECT value, variable FROM irs990_examples WHERE xpath LIKE '%@organization%'")).toEqual([
      { value: '4', variable: null },
    ]);
  },
);

test('the recipe fetches what indexes list, says what became of each filing, and then adds only the new', async () => {
  const user = await recipe({ IRS990_INDEX: 'index', IRS990_FIRST_YEAR: '2014' });
  const served = { [NEW]: user.filing(NEW), [OLD]: user.filing(OLD), [BAD]: '<Error>Denied</Error>' };
  const url = await serve((request, _, reply) => {
    const body = served[request.url.slice(1, 19)];
    reply.writeHead(body ? 200 : 404, { etag: `"${body?.length}"` }).end(body);
  });
  const entry = {
    EIN: '000000001',
    DLN: '093',
    TaxPeriod: '2023-06-30',
    ObjectId: '2024',
    URL: `http://x/${NEW}_public.xml`,
  };
  user.write({
    'index/2024.json': { Filings2024: [entry, entry] },
    'index/lake.json': [{ ObjectId: OLD }],
    'index/irs.csv': `EIN,TAXPAYER_NAME,OBJECT_ID\n3,Gone,${GONE}\n4,Bad,${BAD}\n`,
  });
  const statuses = () => user.query('SELECT object_id, status, reason, ein FROM irs990_filings');
  await user.run({ IRS990_URL: url });
  expect(await statuses()).toEqual([
    { object_id: NEW, status: 'loaded', reason: null, ein: '000000001' },
    { object_id: GONE, status: 'missing', reason: null, ein: '000000003' },
    {
      object_id: BAD,
      status: 'rejected',
      reason: 'its root is <Error>, not <Return> (line 1)',
      ein: '000000004',
    },
  ]);
  expect(await user.query('SELECT DISTINCT dln, period FROM irs990_long')).toEqual([{ dln: '093', period: '202306' }]);
  Object.assign(served, { [GONE]: served[NEW], [BAD]: served[NEW] });
  await user.run({ IRS990_URL: url });
  expect((await statuses()).map(({ status }) => status)).toEqual(Array(3).fill('loaded'));

  const rows = await user.query('SELECT count(*) FROM irs990_long');
  const again = () =>
    user.run({ IRS990_FILINGS: 'more', IRS990_INDEX: '' }, '--only', 'irs990_index_csv,irs990_index,irs990_long');
  user.write({ [`more/copy-${NEW}_public.xml`]: served[NEW], 'more/notes.txt': 'one' });
  expect(await again()).toMatch(/another document has its "object_id".*\n.*"irs990_index" has changed/);
  user.write({ 'more/notes.txt': 'two' });
  expect(await again()).not.toContain('warning');
  expect(await user.query('SELECT count(*) FROM irs990_long')).toEqual(rows);
});

test.skipIf(!CORPUS || lacksPython)(
  'the public filings equal lxml’s reading, under each concordance and index',
  async () => {
    const [filings, concordance] = [`${CORPUS}/irs990/filings`, `${CORPUS}/irs990/concordance`];
    const user = await recipe({ IRS990_FILINGS: filings });
    await user.publish({ jobs: { t: { source: { type: 'xml', path: `${filings}/*.xml` } } } });
    const walked = execFileSync(PYTHON, [`${ROOT}/test/support/walk_xml.py`, filings, user.path('target/final/t')]);
    expect(JSON.parse(walked)).toEqual({ values: 258_861, attributes: 4203, differences: [] });

    await user.run({
      IRS990_CONCORDANCE: `${concordance}/concordance_2017.csv`,
      IRS990_INDEX: `${CORPUS}/irs990/index`,
    });
    const counts =
      "SELECT count(*) AS n, count(*) FILTER (variable IS NULL AND xpath NOT LIKE '%@%') AS unmatched FROM irs990_long";
    expect(await user.query(counts)).toEqual([{ n: 258_861 + 4203, unmatched: 1422 }]);
    expect(
      await user.query("SELECT count(*) AS n, count(period) AS dated FROM irs990_filings WHERE status = 'loaded'"),
    ).toEqual([{ n: 157, dated: 157 }]);
    expect(
      await user.query('FROM irs990_index WHERE length(ein) <> 9 OR length(object_id) <> 18 OR length(period) <> 6'),
    ).toEqual([]);
    const only = 'irs990_concordance_rows,irs990_concordance,irs990_long';
    await user.run({ IRS990_CONCORDANCE: `${concordance}/concordance_2025*` }, '--full-refresh', '--only', only);
    const [{ n, unmatched }] = await user.query(counts);
    expect([n, unmatched < n / 50]).toEqual([258_861 + 4203, true]);
  },
);
