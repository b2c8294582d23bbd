// A large document of records is cut at guessed places. No guess may change a row, a type or a message.
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { lines, project } from '../../support/project.js';

/** Enough for about 10 MB, which two workers cut near the middle. */
const COUNT = 20_000;
const PAD = `<pad>${'é'.repeat(240)}</pad>`;

const book = (n, more = '') => `<book><n>${n}</n>${more}${PAD}</book>`;
const books = (write = (n) => book(n)) => lines(COUNT, write);
const ALL = { rows: COUNT, different: COUNT, highest: COUNT - 1 };

/** Loads the files. `plans` has the number of tasks in each plan that was made. */
async function load(files, source = {}, job = {}) {
  const user = project(files);
  const jobs = { t: { source: { type: 'xml', path: 'in', record: 'book', ...source }, ...job } };
  const { summary } = await user.run({ jobs });
  const plans = user.journal().flatMap(({ event, tasks }) => (event === 'job:plan' ? [tasks.length] : []));
  const counts = async () =>
    (await user.query('SELECT count(*) AS rows, count(DISTINCT n) AS different, max(n) AS highest FROM t'))[0];
  return { ...user, ...summary.jobs[0], plans, counts };
}

test('parts share the open elements, prefixes and entities of the document', async () => {
  const head = `\uFEFF<!DOCTYPE s:shop [<!ENTITY by "<by>A &amp; B</by>"><!ENTITY no "<book/>">]><!-- <book> -->
    <s:shop xmlns:s="urn:s"><s:shelf id="0">`;
  const write = (n) => `${n % 999 ? '' : '</s:shelf><s:shelf>'}<s:book\r\n><n>${n}</n>&by;${PAD}</s:book>`;
  const run = await load({ in: `${head}${books(write)}</s:shelf></s:shop>` }, { record: '/shop/shelf/book' });
  expect([run.plans, await run.counts(), run.warnings]).toEqual([[2], ALL, []]);
  expect(await run.query('SELECT DISTINCT "by" FROM t')).toEqual([{ by: 'A & B' }]);
});

test('an element of the same name inside a record, or in a short CDATA section, is not cut at', async () => {
  const inner = `<see>${'<book><n>-1</n></book>'.repeat(20)}</see><note><![CDATA[${'<book/>'.repeat(20)}]]></note>`;
  const run = await load({ in: `<shop>${books((n) => `<book><n>${n}</n>${inner}</book>`)}</shop>` });
  expect([run.plans, await run.counts()]).toEqual([[2], ALL]);
});

test.each([
  ['a comment', '<!--', '-->'],
  ['a CDATA section', '<![CDATA[', ']]>'],
  ['a processing instruction', '<?old ', '?>'],
  ['an element that is not on the path', '<sold>', '</sold>'],
])('records in %s give no row, no column and no error', async (_, opener, closer) => {
  const hidden = `${opener}${lines(2000, () => book('none', '<ghost>1</ghost>'))}${closer}`;
  const text = `<shop>${books((n) => book(n) + (n === COUNT / 2 ? hidden : ''))}</shop>`;
  const run = await load({ in: text }, { record: '/shop/book' }, { types: { n: 'int' } });
  expect([run.error, run.plans, await run.counts()]).toEqual([null, [2, 1], ALL]);
  expect(Object.keys(run.types('t'))).toEqual(['n', 'pad']);
});

test('a fault late in the document rejects all of it, with its line, and leaves no column behind', async () => {
  const write = (n) => book(n, n === COUNT - 5 ? '<a></b>' : n === 8000 ? '<ghost/>' : '');
  const files = { 'in/a.xml': `<shop>\n${books(write)}</shop>`, 'in/b.xml': `<shop>${book(7)}</shop>` };
  const reason = '</b> comes where </a> should';
  expect((await load(files)).error).toContain(`a.xml, line ${COUNT - 3}: ${reason}`);
  const run = await load(files, {}, { max_rejects: 1 });
  expect(await run.counts()).toEqual({ rows: 1, different: 1, highest: 7 });
  expect(Object.keys(run.types('t'))).toEqual(['n', 'pad']);
  expect(await run.query('SELECT line, reason FROM _rejects')).toEqual([{ line: COUNT - 3, reason }]);
});

test('a second root is refused, though it starts where a cut would fall', async () => {
  const root = (count) => `<book>${lines(count, () => PAD)}</book>`;
  const run = await load({ in: `<?xml version="1.0"?>${root(COUNT / 2 + 9)}${root(COUNT / 2)}` });
  expect(run.error).toContain('it has a second root, <book>');
});

test('a value in a late part that does not fit its declared type costs one row, which is kept with its line', async () => {
  const text = `<shop>\n${books((n) => book(n === COUNT - 5 ? 'many' : n))}</shop>`;
  const run = await load({ in: text }, {}, { types: { n: 'int' }, max_rejects: 1 });
  expect([run.plans, run.rows]).toEqual([[2], COUNT - 1]);
  expect(await run.query('SELECT line, raw FROM _rejects')).toEqual([{ line: COUNT - 3, raw: book('many') }]);
});

test('a late part widens the types of all', async () => {
  const write = (n) => book(n, n === COUNT - 5 ? '<code>007</code><v k="1">2</v><v/>' : '<code>1.50</code><v>1</v>');
  const run = await load({ in: `<shop>${books(write)}</shop>` });
  expect([run.plans, await run.counts()]).toEqual([[2], ALL]);
  expect(await run.query('SELECT DISTINCT code, v FROM t ORDER BY code')).toEqual([
    {
      code: '007',
      v: [
        { _VALUE: 2, _k: 1 },
        { _VALUE: null, _k: null },
      ],
    },
    { code: '1.50', v: [{ _VALUE: 1, _k: null }] },
  ]);
});

const ascii = (n) => `<book><n>${n}</n><pad>${'x'.repeat(480)}</pad><by>${n === COUNT - 5 ? 'Zoë' : 'Al'}</by></book>`;

test.each([
  ['gzip', [1], (text) => gzipSync(text)],
  ['UTF-16', [1], (text) => iconv.encode(text, 'utf-16le', { addBOM: true })],
  ['Latin-1', [2], (text) => iconv.encode(`<?xml version="1.0" encoding="ISO-8859-1"?>${text}`, 'latin1')],
  ['Windows-1252 that starts as ASCII', [2, 1], (text) => iconv.encode(text, 'windows-1252')],
])('a large document in %s gives the same rows', async (_, plans, encode) => {
  const run = await load({ in: encode(`<shop>${books(ascii)}</shop>`) });
  expect([run.plans, await run.counts()]).toEqual([plans, ALL]);
  expect(await run.query(`SELECT n FROM t WHERE "by" = 'Zoë'`)).toEqual([{ n: COUNT - 5 }]);
});
