import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readEach } from '../../support/files.js';
import { lines } from '../../support/project.js';

const TEXT = 'id,name,price\n1,"café, €",1.5\n2,Zoë,20\n';
const ROWS = [
  { id: 1, name: 'café, €', price: 1.5 },
  { id: 2, name: 'Zoë', price: 20 },
];
const western = (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1');
const column = (...values) => `k\tv\n${values.map((value, index) => `${index}\t${value}\n`).join('')}`;

test('one table, saved in many ways', async () => {
  const quiet = {
    utf16: [Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    utf16WithNoMark: [Buffer.from(TEXT, 'utf16le').swap16()],
    declared: [western(TEXT), { encoding: 'cp1252' }],
    gzip: [gzipSync(Buffer.from(`\uFEFF${TEXT.replaceAll('\n', '\r')}`, 'utf16le'))],
    twoGzipStreams: [Buffer.concat([gzipSync(TEXT.slice(0, 20)), gzipSync(TEXT.slice(20))])],
    german: ['\uFEFFid;name;price\r\n1;café, €;1,5\r\n2;Zoë;20\r\n\x1a'],
    stated: ['sep=^\nid^name^price\n1^café, €^1.5\n2^Zoë^20'],
    spaced: ['id, name, price\n1,"café, €", 1.5\n2, Zoë, 20\n'],
    spacedQuotes: ['id, name, price\n1, "café, €", 1.5\n2, "Zoë" , 20\n'],
    aligned: ['id | name    | price\n 1 | café, € |   1.5\n 2 | Zoë     |    20\n   \n'],
    paddedNumbers: ['id,name,price\n 1,"café, €",1.5 \n2,Zoë,  20\n'],
    skipped: [`a "title\nof,two,lines\n${TEXT}`, { skip: 2 }],
    cleaned: [TEXT.replace('id,name,price', 'I.D, Na me,PRICE'), { clean_headers: ['compact', 'lower'] }],
  };
  const noted = {
    western: [western(TEXT), /read as Windows-1252/],
    title: [`Prices, as of today\n\n${TEXT}`, /1 line above its header, from "Prices, as of today"/],
    sheetTitle: [`Prices,,\n,,\n# in euros,,\n${TEXT}`, /2 lines above its header/],
    groupRow: [`Item,,Cost\n${TEXT}`, /1 line above its header/],
    blankRows: [`${TEXT},,\n,,\n`, /rows with no value at all are left out/],
    joined: [TEXT.replace('2,Z', '\uFEFFid,name,price\n2,Z'), /header comes again/],
    singleQuotes: [TEXT.replaceAll('"', "'"), /' is taken for its quote/],
  };
  const results = await readEach('csv', {
    ...quiet,
    ...Object.fromEntries(Object.entries(noted).map(([name, [text]]) => [name, [text]])),
  });
  for (const [name, { rows, error, warnings }] of Object.entries(results)) {
    expect(error ?? rows, name).toEqual(ROWS);
    expect(warnings, name).toEqual(noted[name] ? [expect.stringMatching(noted[name][1])] : []);
  }
});

test('headers, quotes, nulls and files that differ', async () => {
  const results = await readEach('csv', {
    repeated: ['id,,ID,id_2\n1,2,3,4\n'],
    snake: ['Order ID,unitPrice,HTTPCode2\n1,2,3\n', { clean_headers: 'snake' }],
    trailer: ['a,b\n1,2,\n3,4,\n'],
    escaped: ['id,note\n1,"a \\"b\\", c\\\\"\n'],
    unquoted: ['id\tnote\n1\t"a" b\n2\t"c\n3\td\n'],
    nulls: ['id,n\n1,N/A\n2, - \n3,7\n', { null_values: ['N/A', '-'] }],
    lateAccent: [western(`id,name\n${lines(150_000, (n) => `${n},plain`)}0,café\n`), {}, { filter: "name <> 'plain'" }],
    united: [{ 1: 'id,a\n1,x\n', 2: 'B;ID\n1,5;2\n', 3: '' }],
    layouts: [
      '1,2\n3,4,5\n',
      {
        header: false,
        columns: [
          ['a', 'b', 'c'],
          ['a', 'c'],
        ],
      },
    ],
    totals: ['id,n\n,kg\n1,2\n2,3\nTotal,5\n'],
    sparse: ['a,,\nb,1,2\nc,3,4\n'],
  });
  expect(Object.fromEntries(Object.entries(results).map(([name, { rows, error }]) => [name, error ?? rows]))).toEqual({
    repeated: [{ id: 1, column2: 2, ID_3: 3, id_2: 4 }],
    snake: [{ order_id: 1, unit_price: 2, http_code2: 3 }],
    trailer: [
      { a: 1, b: 2, column3: null },
      { a: 3, b: 4, column3: null },
    ],
    escaped: [{ id: 1, note: 'a "b", c\\' }],
    unquoted: [
      { id: 1, note: '"a" b' },
      { id: 2, note: '"c' },
      { id: 3, note: 'd' },
    ],
    nulls: [
      { id: 1, n: null },
      { id: 2, n: null },
      { id: 3, n: 7 },
    ],
    lateAccent: [{ id: 0, name: 'café' }],
    united: [
      { id: 1, a: 'x', B: null },
      { id: 2, a: null, B: '1,5' },
    ],
    layouts: [
      { a: 1, b: null, c: 2 },
      { a: 3, b: 4, c: 5 },
    ],
    totals: [
      [null, 'kg'],
      ['1', '2'],
      ['2', '3'],
      ['Total', '5'],
    ].map(([id, n]) => ({ id, n })),
    sparse: [
      { a: 'b', column2: 1, column3: 2 },
      { a: 'c', column2: 3, column3: 4 },
    ],
  });
  expect(results.repeated.warnings).toContain('in: its header repeats "ID", so that column is named "ID_3".');
  expect(results.totals.warnings.join()).toMatch(/looks like more header.*looks like totals/);
  expect(results.lateAccent.warnings).toEqual([expect.stringContaining('Windows-1252')]);
  expect(results.united.warnings.slice(0, 3)).toEqual([
    '2: it adds "B", which is NULL for files without it.',
    '2: it lacks "a", which is NULL for its rows.',
    '3: it is empty.',
  ]);
});

test('numbers and dates are read as the data proves, and otherwise stay text with a warning', async () => {
  const semicolons = (text) => text.replaceAll('\t', ';');
  const late = (usual, last) => `k\tv\n${lines(90_000, () => `0\t${usual}`)}1\t${last}\n`;
  const distinct = { filter: 'k = 1' };
  const cases = {
    comma: [[column('1,5', '-1.234,25', '1 000,5')], [1.5, -1234.25, 1000.5]],
    grouped: [[column('1,234.5', '12')], [1234.5, 12]],
    millions: [[column('1,234,567', '1,000')], [1234567, 1000]],
    point: [[column('1.234', '5')], [1.234, 5]],
    toldComma: [
      [column('1.234', '2,345'), { decimal: ',' }],
      [1234, 2.345],
    ],
    toldPoint: [[column('1,234'), { decimal: '.' }], [1234]],
    money: [
      [column('1.234,50', '7,25'), {}, { types: { v: 'decimal(8,2)' } }],
      ['1234.50', '7.25'],
    ],
    address: [[semicolons(column('192.168.100.200'))], ['192.168.100.200']],
    dayFirst: [[column('01/02/2024', '13.2.2024')], ['2024-02-01', '2024-02-13']],
    monthFirst: [[column('01/02/2024 3:04 PM', '2/13/2024 23:59:01')], ['2024-01-02 15:04:00', '2024-02-13 23:59:01']],
    named: [[column('1-Feb-2024', 'March 2, 2024')], ['2024-02-01', '2024-03-02']],
    toldDate: [[column('01/02/24'), { date_format: 'dd/MM/yy' }], ['2024-02-01']],
    compact: [[column('20240201'), { date_format: '%Y%m%d' }], ['2024-02-01']],
    shortYear: [[column('1/2/24'), { date_format: 'd/M/yyyy' }], ['1/2/24'], /lack the century/],
    lateProof: [[late('01/02/2024', '13/02/2024'), {}, distinct], ['2024-02-13']],
    lateClash: [[late('13/02/2024', '02/13/2024'), {}, distinct], ['02/13/2024'], /fit no one order/],
    either: [[column('01/02/2024', '12/12/2024')], ['01/02/2024', '12/12/2024'], /day or the month first/],
    thousand: [[column('1,234', '5')], ['1,234', '5'], /fraction or a thousand/],
    germanThousand: [[semicolons(column('1.234', '5'))], ['1.234', '5'], /fraction or a thousand/],
    list: [['k,v\n1,"1,5"\n'], ['1,5'], /fraction or a list/],
  };
  const results = await readEach(
    'csv',
    Object.fromEntries(Object.entries(cases).map(([name, [given]]) => [name, given])),
  );
  for (const [name, [, values, warning]] of Object.entries(cases)) {
    const { rows, error, warnings } = results[name];
    expect(error ?? rows.map(({ v }) => v), name).toEqual(values);
    expect(warnings, name).toEqual(warning ? [expect.stringMatching(warning)] : []);
  }
});

test('what cannot be read is refused, with its cause', async () => {
  const cases = {
    empty: [[''], /in is empty/],
    openQuote: [['a,b\n1,"x\n2,y\n'], /line 2: a quote is never closed/],
    swallowed: [['a,b\n1,"x\n2,y\n3,z\n'], /line 2: a quote is never closed, 3 lines on/],
    extraField: [['a,b\n1,"x\ny"\n2,y,\n'], /line 4: it has 3 fields, not 2/],
    shortRows: [['a,b,c\n1,2\n3,4\n'], /line 2: it has 2 fields, not 3/],
    badByte: [[Buffer.concat([Buffer.from('a,b\n1,é ü\n2,'), Buffer.of(0xff)])], /line 3: it is not valid UTF-8/],
    cyrillic: [[Buffer.from('a,b\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1')], /Set "encoding"/],
    halfCharacter: [[Buffer.from('\uFEFFa,b\n1,2', 'utf16le').subarray(0, -1)], /not valid utf-16le/],
    cutGzip: [[gzipSync(TEXT).subarray(0, -5)], /in is cut off or damaged/],
    page: [['<!DOCTYPE html>\n<p>Not found, sorry</p>'], /is a web page/],
    json: [['[{"a": 1, "b": 2}]'], /is JSON/],
    collision: [['a.b,a b\n1,2\n', { clean_headers: 'compact' }], /turns both "a.b" and "a b" into "ab"/],
    stranger: [[{ 1: 'id\n1\n', 2: 'Read me\n' }], /2 has none of the table's columns/],
    widths: [[{ 1: '1,2\n', 2: '1,2,3\n' }], /2, line 1: it has 3 fields, not 2/],
    unsureDate: [[column('01/02/2024'), {}, { types: { v: 'date' } }], /does not fit DATE.*Set "date_format"/s],
    impossibleDate: [
      [column('31/02/2024'), { date_format: 'dd/MM/yyyy' }, { types: { v: 'date' } }],
      /does not fit DATE/,
    ],
  };
  const results = await readEach(
    'csv',
    Object.fromEntries(Object.entries(cases).map(([name, [given]]) => [name, given])),
  );
  for (const [name, [, message]] of Object.entries(cases)) expect(results[name].error, name).toMatch(message);
});

test('files that look like something else are read right, or with a warning', async () => {
  const late = `a\tb\n${lines(90_000, () => '1.234\t1000000')}1.234\t1,5\n`;
  const cases = {
    twoMarks: [[{ 1: 'k;n\n1;1.234,5\n', 2: 'k,n\n2,1.234\n' }], { k: 2, n: '1.234' }],
    commasInNames: [['Temp, C;Druck, hPa\n1,5;2,5\n'], { 'Temp, C': 1.5, 'Druck, hPa': 2.5 }],
    oneColumn: [['price\n2\n1,5\n'], { price: 1.5 }, /one column with decimal commas/],
    quotedSpaces: [['"a","b"\n" x ", 1\n'], { a: ' x ', b: 1 }],
    dayAndTime: [['k,at\n1,2024-01-01 10:00\n2,2024-01-02\n'], { k: 2, at: '2024-01-02 00:00:00' }],
    notANumber: [['1,Bob,NaN\n2,Al,3\n'], { column1: 2, column2: 'Al', column3: '3' }, /taken for data/, /is text/],
    years: [['land,2020,2021\nx,1,2\n'], { land: 'x', 2020: 1, 2021: 2 }, /taken for names/],
    ditto: [['a\tb\n1\t"\n2\t"\n3\tq\n'], { a: 3, b: 'q' }, /quotes join lines/],
    lateDitto: [
      [`a\tb\n${lines(200, () => '0\tx')}1\t"open\n2\ty\n3\t5"\n`],
      { a: 1, b: 'open\n2\ty\n3\t5' },
      /quotes join/,
    ],
    statedQuote: [['a,b\n1,"x\n2,y"\n', { quote: '"' }], { a: 1, b: 'x\n2,y' }],
    twoLines: [['a,b\n1,"x\ny"\n'], { a: 1, b: 'x\ny' }],
    lateDeclared: [
      [`a;b\n${lines(150_000, () => '1000;1,5')}1.234;0,5\n`, {}, { types: { a: 'double' }, filter: 'b < 1' }],
      { a: 1.234, b: 0.5 },
      /another column has decimal commas/,
    ],
    lateComma: [[late, {}, { filter: 'b < 2' }], { a: 1.234, b: 1.5 }, /another column has decimal commas/],
  };
  const results = await readEach(
    'csv',
    Object.fromEntries(Object.entries(cases).map(([name, [given]]) => [name, given])),
  );
  for (const [name, [, lastRow, ...expected]] of Object.entries(cases)) {
    const { rows, error, warnings } = results[name];
    expect(error ?? rows.at(-1), name).toEqual(lastRow);
    expect(warnings, name).toEqual(expected.map((warning) => expect.stringMatching(warning)));
  }
});
