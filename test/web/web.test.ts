import { once } from 'node:events';
import { get } from 'node:http';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/aws.js';
import { launchBrowser, servePage } from '../support/browser.js';
import { lacksBrowser } from '../support/optional.js';
import { csvJob, lines, project } from '../support/project.js';

const SCRIPT = '<script>document.title="run"</script><img src=x onerror=alert(1)>';

test('the server only reads, only the target, and only for its own host names', async () => {
  const user = project({ 'in.csv': 'id\n1\n', 'secret.json': '{"format":1}' });
  await user.publish(csvJob());
  const before = user.list('target');
  const url = await servePage(user, '--allow-host', 'lake.test');
  const status = async (path, options) =>
    (await once(get(url, { path, ...options }), 'response'))[0].resume().statusCode;
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const asked = {
    200: [['/'], ['/api/table?name=t'], ['/api/profile?name=t'], ['/', { headers: { host: 'lake.test:80' } }]],
    403: [
      ['/api/tables', { headers: { host: 'other.test' } }],
      ['/', { headers: { host: 'localhost.other.test' } }],
    ],
    404: [
      ['/../package.json'],
      ['/api/view?name=../../secret'],
      ['/api/table?name=t;SELECT+1'],
      ['/api/run?name=..'],
      ['/api/constructor'],
      ['//'],
    ],
    405: [['/api/tables', { method: 'POST' }]],
  };
  for (const [code, requests] of Object.entries(asked)) {
    for (const request of requests) expect([request, await status(...request)]).toEqual([request, Number(code)]);
  }
  expect(user.list('target')).toEqual(before);
  expect((await user.cli(['serve', '--port', new URL(url).port])).stderr).toContain(
    'it is taken. Choose another --port.',
  );
});

describe.skipIf(lacksBrowser)('in a browser', () => {
  let browser: ReturnType<typeof launchBrowser>;
  afterAll(async () => (await browser)?.close());

  /** Anything that the page throws, logs or loads from elsewhere, fails the test. */
  async function visit(user, width) {
    browser ??= launchBrowser();
    const [url, page] = [await servePage(user), await (await browser).newPage({ viewport: { width, height: 800 } })];
    const faults = [];
    page.on('console', (message) => /status of 40\d/.test(message.text()) || faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'request',
      (request) => /^data:/.test(request.url()) || request.url().startsWith(url) || faults.push(request.url()),
    );
    onTestFinished(() => page.close().then(() => expect(faults).toEqual([])));
    await page.goto(url);
    return page;
  }
  const cells = (locator) => locator.locator('td').allTextContents();

  test('a run is followed to its end, and a cell holding a script is text', async () => {
    const user = project();
    const page = await visit(user, 1200);
    await page.getByText('No run yet').waitFor();
    let release = () => {};
    const held = new Promise((resolve) => (release = resolve));
    const source = await serve((_, __, reply) =>
      held.then(() => reply.end(`id,text\n1,'${SCRIPT}\n2,b\n3,${SCRIPT},x\n`)),
    );
    const { ended } = user.startRun(
      csvJob({ max_rejects: 1 }, { path: `${source}/in.csv`, quote: '', header: true, delimiter: ',' }),
    );
    await page.locator('main a').click();
    await page.getByText('running planning').waitFor();
    release();
    await page.getByText('it has 3 fields, not 2').waitFor();
    expect((await ended).code).toBe(0);
    await page
      .getByRole('img', { name: 'When each executor ran each task' })
      .locator('[aria-label="bar"] > *')
      .first()
      .waitFor();
    await page.getByRole('link', { name: 't', exact: true }).click();
    await page.getByText('VARCHAR · 2 distinct').waitFor();
    expect(await cells(page.locator('section', { hasText: 'Sample rows' }))).toEqual(['1', `'${SCRIPT}`, '2', 'b']);
    expect([await page.title(), await page.locator('main script, main img').count()]).toEqual(['t · Parquetry', 0]);
    await page.evaluate(() => location.assign('#/tables/absent'));
    expect(await page.getByRole('alert').textContent()).toBe('There is no table "absent".');
  });

  test('a failed run leads with its cause, and its tables say that they are stale', async () => {
    const sql = (query) => ({ source: { type: 'sql', query } });
    const later = Array.from({ length: 14 }, (_, index) => [`after_${index}`, sql(`FROM t LIMIT ${3221 - index}`)]);
    const user = project({ 'in.csv': `id\n${lines(3221, String)}` });
    const views = { v: { type: 'table', query: 'FROM t LIMIT 1' } };
    await user.publish({
      jobs: { ...csvJob({}, { delimiter: ',', header: true }).jobs, ...Object.fromEntries(later) },
      views,
    });
    user.write({ 'in.csv': 'id\n1\n2,3\n' });
    await user.run();
    const page = await visit(user, 380);
    await page.locator('main a').first().click();
    const first = page.locator('section').first();
    await first.getByText('15 steps skipped because of this').waitFor();
    expect(await page.getByRole('alert').allTextContents()).toEqual([expect.stringMatching(/^t: .*it has 2 fields/s)]);
    expect(await first.textContent()).toMatch(
      /old tables are intact.*cd \S+ && parquetry run jobs.yaml --json --workers 2 --resume$/,
    );
    expect(await page.locator('td[data-label=Job]').allTextContents()).toEqual(['t']);
    await page.getByText(/Central (Standard|Daylight) Time/).waitFor();
    await page
      .locator('[aria-label="Which job reads which"] [aria-label="link"] path')
      .nth(13)
      .waitFor({ state: 'attached' });

    await page.getByRole('link', { name: 'Tables' }).click();
    await page.getByRole('heading', { name: 'Tables' }).waitFor();
    await page.getByRole('button', { name: 'Rows' }).click();
    await page.getByRole('searchbox').fill('after_1');
    expect(await page.locator('td[data-label=Rows]').allTextContents()).toEqual([
      '3,220',
      '3,211',
      '3,210',
      '3,209',
      '3,208',
    ]);
    const isClipped = (cell) => cell.scrollWidth > cell.clientWidth || cell.getBoundingClientRect().right > innerWidth;
    for (const cell of await page.locator('td').all()) expect(await cell.evaluate(isClipped)).toBe(false);
    for (const place of ['tables/t', 'views/v']) {
      await page.evaluate((hash) => location.assign(hash), `#/${place}`);
      await page.getByRole('heading', { name: place.at(-1), exact: true }).waitFor();
      expect(await page.getByRole('alert').textContent()).toMatch(/^Its last run .* The data is from \d+ seconds? ago/);
    }
  });

  test('the name of a table that was never published leads to its failure', async () => {
    const user = project({ 'in.csv': 'id\n1\n2,3\n' });
    await user.run(csvJob({}, { delimiter: ',', header: true }));
    const page = await visit(user, 1200);
    await page.getByRole('link', { name: 'Tables' }).click();
    await page.getByRole('link', { name: 't', exact: true }).click();
    await page.getByRole('heading', { name: 'What went wrong' }).waitFor();
    expect(await page.getByRole('alert').textContent()).toMatch(/^t: .*it has 2 fields/s);
  });

  test('the HMDA views answer the form and the slider, by keyboard and at a phone’s width', async () => {
    const user = project();
    const next = /Next: (.*) parquetry/.exec((await user.cli(['init', 'hmda'])).stdout)[1];
    const variables = Object.fromEntries(next.split(' ').map((setting) => setting.split('=')));
    expect((await user.cli(['run', 'hmda.yaml'], variables)).code).toBe(0);
    const page = await visit(user, 380);
    await page.getByRole('link', { name: 'Lender explorer' }).click();
    await page.getByText('neither a credit decision nor proof of cause').waitFor();
    const choices = { State: 'Wyoming', Sex: 'Female', Race: 'Asian', Ethnicity: 'Hispanic or Latino' };
    for (const [label, value] of Object.entries(choices))
      await page.getByRole('combobox', { name: label }).selectOption(value);
    await page.getByLabel('Loan amount').fill('250000');
    async function ranking(income) {
      await page.getByLabel('Yearly income').fill(income);
      const answered = page.waitForResponse(/answer/);
      await page.keyboard.press('Enter');
      return (await (await answered).json()).ranking;
    }
    await ranking('-5');
    await page.getByText('Yearly income ($): give a number, 0 or more.').waitFor();
    const [poor, rich] = [await ranking('30000'), await ranking('120000')];
    // Bank F lends only in Colorado.
    expect(rich.map(({ series }) => series.at(-1)).sort()).toEqual([...'ABCDE']);
    expect(rich.at(-1).mean).toBeGreaterThan(poor.at(-1).mean);
    await page
      .locator('tbody tr:first-child td:nth-child(2)', { hasText: `${(100 * rich[0].mean).toFixed(1)}%` })
      .waitFor();
    expect((await cells(page.locator('tbody tr').first())).join('|')).toMatch(
      /^1\. SAMPLE BANK [A-E]\|.*% †\|.*% †\|\d+$/,
    );
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380);

    await page.getByRole('link', { name: 'Denials by state' }).click();
    const rates = await user.query(
      "SELECT printf('%.1f%%', 100 * denial_rate) AS rate FROM denial_by_state WHERE state = 'CO' ORDER BY year",
    );
    const shown = async () => [
      await page.locator('output').textContent(),
      (await cells(page.locator('tr', { hasText: 'Colorado' })))[1],
    ];
    await page.getByRole('slider').focus();
    expect(await shown()).toEqual(['2017', rates[1].rate]);
    await page.keyboard.press('ArrowLeft');
    expect(await shown()).toEqual(['2016', rates[0].rate]);
    for (const [link, mark] of [
      ['Records by county', 'geo'],
      ['Denials over time', 'line'],
      ['Models', 'line'],
    ]) {
      await page.getByRole('link', { name: link }).click();
      await page.getByRole('heading', { name: link, exact: true }).waitFor();
      await page.locator(`[aria-label="${mark}"] path`).nth(2).waitFor({ state: 'attached' });
    }
  });
});
