import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readEach } from '../../support/files.js';
import { lines, project } from '../../support/project.js';

const brief = ({ rows, error }) => error ?? rows.map(({ xpath, position, value }) => `${xpath} ${position} ${value}`);
const xmlJob = (source, job) => ({ jobs: { t: { source: { type: 'xml', path: 'in', ...source }, ...job } } });

test('the long layout gives each value and attribute, with its path and position', async () => {
  const { all, lifted } = await readEach('xml', {
    all: [
      `<?xml version="1.0"?><!DOCTYPE r SYSTEM "http://127.0.0.1:1/r.dtd" [
        <!-- a > b --> <!ENTITY co "Sample &#38;#38; &more;"> <!ENTITY more '<b>x</b> Co'> <!ENTITY plain "a'b">]>
      <p:r xmlns:p="urn:p" xmlns="urn:d" p:id=" 1\r\n2 &lt;&plain;" none=''>
        <a>one<!-- no -->two<?skip this?><![CDATA[ <three> &amp; ]]></a><empty/><blank> </blank>
        <p:a>&#233;&#x1F600;]\r\nnext</p:a >
        <mixed>before <b>bold</b> &co; after</mixed>
      </p:r><!-- end -->`,
    ],
    lifted: [
      { 'a_1.xml': '<r><x>1</x><x>2</x><id>07</id></r>', 'sub/b.xml': '<r old="8"/>' },
      { lift: { id: ['/r/id', '/r/@old'], x: '/r/x' }, from_name: { n: '_(\\d)' } },
      { types: { x: 'int' } },
    ],
  });
  expect(brief(all)).toEqual([
    "/r/@id 1  1 2 <a'b",
    '/r/@none 1 ',
    '/r/a 1/1 onetwo <three> &amp;',
    '/r/a 1/2 é😀]\nnext',
    '/r/mixed 1/1 before',
    '/r/mixed/b 1/1/1 bold',
    '/r/mixed 1/1 Sample &',
    '/r/mixed/b 1/1/2 x',
    '/r/mixed 1/1 Co after',
  ]);
  expect([lifted.rows[0], lifted.rows[3], lifted.warnings]).toEqual([
    { file: 'a_1.xml', xpath: '/r/x', position: '1/1', value: '1', n: '1', id: '07', x: 1 },
    { file: 'sub/b.xml', xpath: '/r/@old', position: '1', value: '8', n: null, id: '8', x: null },
    ['a_1.xml: /r/x has several values, and the first is lifted.'],
  ]);
});

test('each value keeps its path, whether paths repeat within a document, across documents or hardly at all', async () => {
  const different = Array.from({ length: 6000 }, (_, n) => `element_number_${n}`);
  const documents = { 'a.xml': different, 'b.xml': ['x', 'y', 'x', 'x', different[7]], 'c.xml': ['y', 'x', 'y'] };
  const textOf = (names) => `<r>${names.map((name, n) => `<${name}>${n}</${name}>`).join('')}</r>`;
  const files = Object.fromEntries(Object.entries(documents).map(([file, names]) => [file, textOf(names)]));
  const { t } = await readEach('xml', { t: [files] });
  expect(t.rows.map(({ xpath, value }) => [xpath, value])).toEqual(
    Object.values(documents).flatMap((names) => names.map((name, n) => [`/r/${name}`, String(n)])),
  );
});

test('a long path that repeats is stored once, even among thousands that do not', async () => {
  const name = 'n'.repeat(1000);
  const repeated = `${`<${name}>`.repeat(20)}${'<v>1</v>'.repeat(100_000)}${`</${name}>`.repeat(20)}`;
  const different = lines(5000, (n) => `<e${n}>1</e${n}>`);
  for (const documents of [[repeated + different], [different, repeated]]) {
    const files = Object.fromEntries(documents.map((text, n) => [`in/${n}.xml`, `<r>${text}</r>`]));
    const user = project(files);
    expect((await user.publish(xmlJob())).rows).toBe(105_000);
    const chunk = `parquet_metadata('${user.path('target/final/t/*.parquet')}') WHERE path_in_schema = 'xpath'`;
    expect(await user.query(`SELECT sum(total_uncompressed_size) < 1e6 AS small FROM ${chunk}`)).toEqual([
      { small: true },
    ]);
  }
});

test('a document saved in another encoding, line end or layout gives the same rows', async () => {
  const text = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n<r>\n <a k="é">Zoë\n“x”</a>\n</r>\n`;
  const files = {
    bom: `\uFEFF${text('UTF-8')}`,
    crlf: text('UTF-8').replaceAll('\n', '\r\n'),
    cr: text('UTF-8').replaceAll('\n', '\r'),
    flat: text('UTF-8').replace(/>\s+</g, '><'),
    gzip: gzipSync(text('UTF-8')),
    utf16: iconv.encode(text('UTF-16'), 'utf-16le', { addBOM: true }),
    utf16be: iconv.encode(text('UTF-8'), 'utf-16be'),
    declared: iconv.encode(text('macintosh'), 'macintosh'),
    saysUtf16: text('utf-16'),
    saysLatin: text('ISO-8859-1'),
    saysUtf8: iconv.encode(text('UTF-8'), 'windows-1252'),
  };
  const { t } = await readEach('xml', { t: [files] });
  expect(brief(t)).toEqual(Object.keys(files).flatMap(() => ['/r/a/@k 1/1 é', '/r/a 1/1 Zoë\n“x”']));
  expect(t.warnings.map((warning) => warning.split(':')[0])).toEqual(['saysLatin', 'saysUtf8']);
});

test('a bad document is a reject with its reason, gives no row, and is tried again by an append', async () => {
  const laughs = Array.from({ length: 9 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join('');
  const bad = {
    cut: ['<r><a>1</a>\n<b>2', 'it is cut off, inside <b>', 2],
    crossed: ['<r><a>1</a>\n\n<a>2</b></r>', '</b> comes where </a> should', 3],
    page: ['<Error><Code>NoSuchKey</Code></Error>', 'its root is <Error>, not <r>', 1],
    empty: ['', 'it has no element', 1],
    text: ['a,b\n1,2', 'it is not XML', 1],
    twice: ['<r>1</r><r>2</r>', 'a second root', 1],
    ampersand: ['<r>a & b</r>', 'an & starts no entity', 1],
    attribute: ['<r a="1" a="2"/>', 'has "a" twice', 1],
    unquoted: ['<r a=1/>', 'is not like name="value"', 1],
    control: ['<r>a\u0001</r>', 'U+0001', 1],
    bytes: [Buffer.concat([Buffer.from('<r>éé\n'), Buffer.of(0xff), Buffer.from('</r>')]), 'not valid UTF-8', 2],
    encoding: ['<?xml version="1.0" encoding="klingon"?><r>1</r>', 'not a known encoding', null],
    undeclared: ['<r>&nbsp;</r>', '&nbsp; is not declared', 1],
    external: ['<!DOCTYPE r [<!ENTITY x SYSTEM "good">]><r>&x;</r>', 'is never fetched', 1],
    laughs: [`<!DOCTYPE r [<!ENTITY e0 "">${laughs}]><r>&e9;</r>`, 'its entities expand to over', 1],
    circle: ['<!DOCTYPE r [<!ENTITY x "&x;">]><r a="&x;"/>', 'nested more than 16 deep', 1],
    deep: ['<r>'.repeat(200), 'nested more than 128 deep', 1],
    large: [`<r>${lines(700_000, (n) => `<a>${n}</a>`)}`, 'it is cut off, inside <r>', 700_001],
  };
  const files = Object.entries({ ...bad, good: ['<r>1</r>'] }).map(([name, [text]]) => [`in/${name}`, text]);
  const user = project(Object.fromEntries(files));
  expect(await user.failure(xmlJob({ root: 'r' }))).toMatch(/max_rejects is 0:\n.*\/in\/\w+, line \d/);
  const job = xmlJob({ root: 'r' }, { max_rejects: 99, mode: 'append' });
  expect(await user.publish(job)).toMatchObject({ rows: 1, rejected: Object.keys(bad).length });
  const rejects = await user.query('SELECT parse_filename(file) AS name, reason, line FROM _rejects');
  expect(Object.fromEntries(rejects.map(({ name, ...rest }) => [name, rest]))).toEqual(
    Object.fromEntries(
      Object.entries(bad).map(([name, [, reason, line]]) => [name, { reason: expect.stringContaining(reason), line }]),
    ),
  );
  user.write({ 'in/page': '<r>2</r>', 'in/large': '<r>3</r>' });
  await user.publish(job);
  expect(await user.query('SELECT list(value ORDER BY value) AS v FROM t')).toEqual([{ v: ['1', '2', '3'] }]);
});

test('a large document is streamed in both layouts, and a timeout lists what it stops', async () => {
  const count = 60_000;
  const item = (n) => `<i n="${n}"><pad>${'é'.repeat(80)}</pad>${n === count - 1 ? '<pad/><late>1.5</late>' : ''}</i>`;
  const user = project({ 'in/a.xml': `<r>${lines(count, item)}<id>7</id></r>`, 'in/b.xml': '<r><i n="-1"/></r>' });
  const job = (source, more) => xmlJob(source, more).jobs.t;
  const jobs = {
    long: job({ lift: { id: '/r/id' } }),
    records: job({ record: '/r/i' }),
    slow: job({ timeout: 0.000001 }, { max_rejects: 1 }),
  };
  expect(await user.publish({ jobs })).toMatchObject({ rows: 1, rejected: 1 });
  expect(
    await user.query("SELECT count(id) AS n, max(position) FILTER (xpath = '/r/i/late') AS last FROM long"),
  ).toEqual([{ n: 2 * count + 2, last: `1/${count}/1` }]);
  expect(user.types('records')).toEqual({ _n: 'BIGINT', pad: 'VARCHAR[]', late: 'DOUBLE' });
  expect(
    await user.query('SELECT count(DISTINCT _n) AS n, count(*) AS m, sum(len(pad))::INT AS pads FROM records'),
  ).toEqual([{ n: count + 1, m: count + 1, pads: count + 1 }]);
  expect(
    user.journal().find(({ event, job }) => event === 'job:plan' && job === 'records').tasks.length,
  ).toBeGreaterThan(2);
  expect((await user.query('SELECT reason FROM _rejects'))[0].reason).toContain('"timeout"');
});

test('records nest as structs and lists, with types that hold every value', async () => {
  const books = `<shop xmlns:xsi="urn:xsi"><shelf>
    <book id="1"><zip>02134</zip><price>1.50</price><tag>a &lt; b</tag><title>T</title><on>2024-02-29</on><code>12E5</code>
      <big>12345678901234567890</big><flag/><n xsi:nil="true"/><__proto__>p</__proto__></book>
    <book id="2"><zip>60601</zip><price>2</price><tag>b</tag><tag>c\nd</tag><title lang="en">U <i>V</i></title><on/><n>3</n></book>
  </shelf></shop>`;
  const found = await readEach('xml', {
    books: [books, { layout: 'records', record: '/shop/shelf/book' }],
    declared: [
      books,
      { record: 'book' },
      { types: { price: 'decimal(4,2)', title: 'string' }, select: ['price', 'title'] },
    ],
    misfit: [books, { record: 'book' }, { types: { price: 'int' } }],
    scalars: ['<r><v>1</v><v/></r>', { record: 'v' }],
    wrongRoot: [{ a: '<r><v>1</v></r>', b: '<html><v>2</v></html>' }, { record: '/r/v' }],
    none: [books, { record: 'boook' }],
  });
  expect(found.books.types).toEqual({
    _id: 'BIGINT',
    zip: 'VARCHAR',
    price: 'DOUBLE',
    tag: 'VARCHAR[]',
    title: 'STRUCT("_VALUE" VARCHAR, "_lang" VARCHAR, "i" VARCHAR)',
    on: 'DATE',
    code: 'VARCHAR',
    big: 'DECIMAL(38,0)',
    flag: 'VARCHAR',
    n: 'BIGINT',
    ['__proto__']: 'VARCHAR',
  });
  expect(found.books.rows).toMatchObject([
    { zip: '02134', tag: ['a < b'], title: { _VALUE: 'T', i: null }, big: '12345678901234567890', flag: '', n: null },
    { zip: '60601', tag: ['b', 'c\nd'], title: { _VALUE: 'U', _lang: 'en', i: 'V' }, on: null, flag: null, n: 3 },
  ]);
  expect(found.books.warnings).toEqual([expect.stringContaining('"title" has text and elements side by side')]);
  expect(found.declared.rows).toEqual([
    { price: '1.50', title: 'T' },
    { price: '2.00', title: '{"_lang":"en","_VALUE":"U V"}' },
  ]);
  expect(found.misfit.error).toContain('in, line 2: "1.50" in "price" does not fit INTEGER');
  expect(found.scalars.rows).toEqual([{ _VALUE: 1 }, { _VALUE: null }]);
  expect(found.wrongRoot.error).toContain('b, line 1: its root is <html>, not <r>');
  expect(found.none.error).toContain('no document has a value in an element at boook');
});

test('convert knows XML, and a lookup in a large table finds its rows', async () => {
  const user = project({
    data: iconv.encode('<?xml version="1.0" encoding="GBK"?>\n<r><v>7</v><v>150000</v><v>目录目录</v></r>', 'gbk'),
  });
  expect((await user.cli(['convert', 'data'])).code).toBe(0);
  const jobs = {
    squares: {
      source: { type: 'sql', query: 'SELECT range::VARCHAR AS n, range * range AS square FROM range(200000)' },
    },
    t: {
      source: { type: 'sql', query: 'FROM data' },
      lookups: [{ table: 'squares', match: { value: 'n' }, columns: ['square'] }],
    },
  };
  await user.publish({ jobs });
  expect(await user.query('SELECT list(square ORDER BY position) AS s FROM t')).toEqual([
    { s: [49, 150000 ** 2, null] },
  ]);
});
