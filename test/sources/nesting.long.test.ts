import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const xmlJob = (more = {}) => ({ jobs: { t: { source: { type: 'xml', path: 'in.xml', record: 'a' }, ...more } } });
const xml = (elements) => ({ 'in.xml': `<r>${elements.map((text, n) => `<a n="${n}">${text}</a>`).join('\n')}</r>` });

test('mixed content that is declared a string keeps its order and its spaces', async () => {
  const cases = [
    ['<t>On <i>Rosa</i> and CO<sub>2</sub> levels</t>', 'On Rosa and CO2 levels'],
    ['<t> <b>a</b> <i>b <u>c</u></i> &amp;\r\n<![CDATA[<d>]]><!-- x --> <br/>\r\ne </t>', 'a b c &\n<d> \ne'],
    ['<t>plain</t>', 'plain'],
    ['<t k="1">x <i>y</i></t>', '{"_k":"1","_VALUE":"x y"}'],
    ['<t><p>x <i>y</i> z</p><p>w</p></t>', '{"p":["x y z","w"]}'],
    ['<t>x<i>y</i></t><t>z</t>', '["xy","z"]'],
  ];
  // Enough for the text to be cut at many places.
  const user = project(xml(Array.from({ length: 30_000 }, (_, n) => cases[n % cases.length][0])));
  expect((await user.publish(xmlJob({ types: { t: 'string' } }))).warnings).toEqual([]);
  expect(await user.query('SELECT x.t AS text FROM t x GROUP BY 1 ORDER BY min(_n)')).toEqual(
    cases.map(([, text]) => ({ text })),
  );
});

test('mixed content warns of what it loses, and text beside attributes does not', async () => {
  const user = project(xml(['<t>see <l to="x">this</l></t><u k="1">v</u>', '<u><w>1</w></u>']));
  expect((await user.publish(xmlJob())).warnings).toEqual([expect.stringMatching(/^"t" has text and.*"types"/)]);
  expect((await user.publish(xmlJob({ types: { t: 'string' } }))).warnings).toEqual([expect.stringContaining('l/@to')]);
});

test('a JSON list inside wrappers gets the hint about records', async () => {
  const user = project({ 'in.json': { result: { page: 1, rows: [{ id: 1 }, { id: 2 }] } } });
  const read = (table, records) =>
    user.publish({ jobs: { [table]: { source: { type: 'json', path: 'in.json', records } } } });
  expect((await read('whole')).warnings).toEqual([expect.stringContaining('"result.rows", set "records"')]);
  expect(await read('items', 'result.rows')).toMatchObject({ rows: 2, warnings: [] });
});
