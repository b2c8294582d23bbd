import { describe, expect, test } from 'vitest';
import { csvJob, lines, project } from '../../support/project.js';

describe('records', () => {
  test('reads quotes, line breaks in fields, mixed line ends, a BOM and blank lines', async () => {
    const text = '\uFEFFid, note \r\n1,"a,""b""\r\nc"\n\n2,5" disk\r3,""\r\n4,\n5, x \n6,nul\0byte';
    const user = project({ 'in.csv': text });
    await user.publish(csvJob());
    expect((await user.query('FROM t')).map(({ note }) => note)).toEqual([
      'a,"b"\r\nc',
      '5" disk',
      '',
      null,
      ' x ',
      'nul\0byte',
    ]);
  });

  test.each([['\t'], [';'], ['|']])('finds the delimiter %j', async (delimiter) => {
    const user = project({ 'in.csv': `name${delimiter}n\nDoe, Jo${delimiter}1\n` });
    await user.publish(csvJob());
    expect(await user.query('FROM t')).toEqual([{ name: 'Doe, Jo', n: 1 }]);
  });

  test('reads a file with no header, by given names or by made ones with a warning', async () => {
    const user = project({ 'in.csv': '010\t"a\n020\tb"\n' });
    expect((await user.publish(csvJob({}, { header: false, columns: ['code', 'label'], quote: '' }))).warnings).toEqual(
      [],
    );
    expect(await user.query('FROM t')).toEqual([
      { code: '010', label: '"a' },
      { code: '020', label: 'b"' },
    ]);
    expect((await user.publish(csvJob({}, { quote: '' }))).warnings).toEqual([
      expect.stringContaining('is taken for data'),
      expect.stringContaining('nothing in common'),
    ]);
    expect(await user.query('SELECT column1 FROM t')).toEqual([{ column1: '010' }, { column1: '020' }]);
  });

  test('cuts a large file between records, never at a line break in quotes, and uses both workers', async () => {
    const user = project({
      'in.csv': `id,part,note\n${lines(200_000, (n) => `${n},${n % 3},"${n},1,x\n""${n}"",2,y\n${'z'.repeat(20)}"`)}`,
    });
    await user.publish(csvJob({ partition_by: ['part'] }));
    const right = `note = concat(id, ',1,x', chr(10), '"', id, '",2,y', chr(10), repeat('z', 20)) AND part = id % 3`;
    expect(await user.query(`SELECT count(*) AS n, count(DISTINCT id) FILTER (${right}) AS ok FROM t`)).toEqual([
      { n: 200_000, ok: 200_000 },
    ]);
    const starts = user.journal().filter(({ event, task }) => event === 'task:start' && task.startsWith('extract'));
    expect(new Set(starts.map(({ executor }) => executor)).size).toBe(2);
  });

  test("unites a folder's files, but not hidden ones", async () => {
    const user = project({
      'in [1]/a.csv': 'id\n1',
      'in [1]/deep/b.csv': 'id\n2\n',
      'in [1]/_SUCCESS': 'x',
      'in [1]/.a.crc': 'x',
    });
    await user.publish(csvJob({}, { path: ['in [1]', 'in [1]/*.csv'] }));
    expect(await user.query('FROM t')).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test("compares the files' headers even when the job renames the columns", async () => {
    const user = project({ 'in/1.csv': 'a,b\n1,2\n', 'in/2.csv': 'b,a\n3,4\n' });
    expect(await user.failure(csvJob({}, { path: 'in', header: true, columns: ['x', 'y'] }))).toContain(
      'column 1 is "b" in',
    );
  });

  test.each([
    ['Smith,2020-01-01T10:00:00Z\nJones,2020-01-02T10:00:00Z', 2, 'data'],
    ['alice,N/A\nbob,3', 1, 'names'],
    ['alice,paris\nbob,rome', 1, 'names'],
  ])('says how it took the first line of %j', async (text, rows, reading) => {
    const job = await project({ 'in.csv': text }).publish(csvJob());
    expect(job).toMatchObject({ rows, warnings: [expect.stringContaining(`is taken for ${reading}`)] });
  });

  test('keeps the schema of a file with only a header', async () => {
    const user = project({ 'in.csv': 'a,b\n' });
    expect(await user.publish(csvJob())).toMatchObject({ rows: 0, files: 1 });
    expect(await user.query(`DESCRIBE FROM '${user.path('target/final/t/part-0.parquet')}'`)).toHaveLength(2);
  });
});

describe('types', () => {
  test('are guessed only where nothing is lost', async () => {
    const columns = {
      count: ['BIGINT', '-1', '9223372036854775807'],
      rate: ['DOUBLE', '1', '0.30000000000000004'],
      flag: ['BOOLEAN', 'TRUE', 'false'],
      day: ['DATE', '1500-02-28', '""'],
      moment: ['TIMESTAMP', '2024-03-10T02:30:00.123456', '2024-03-10 02:30'],
      instant: ['TIMESTAMPTZ', '2024-03-10T02:30:00Z', '2024-03-10 02:30:00+05:30'],
      zeros: ['VARCHAR', '7', '007'],
      long: ['VARCHAR', '1', '12345678901234567890'],
      mixed: ['VARCHAR', '1.5', '9007199254740993'],
      digits: ['VARCHAR', '1.5', '0.12345678901234567891'],
      code: ['VARCHAR', '1', '12E5'],
      phone: ['VARCHAR', '+44', '+1'],
      nanos: ['VARCHAR', '', '2024-01-01 00:00:00.123456789'],
      impossible: ['VARCHAR', '2024-01-01', '2023-02-29'],
      nothing: ['VARCHAR', '', ''],
    };
    const entries = Object.entries(columns);
    const user = project({
      'in.csv': [Object.keys(columns), ...[1, 2].map((row) => entries.map(([, cells]) => cells[row]))].join('\n'),
    });
    await user.publish(csvJob());
    expect(user.types('t')).toEqual(Object.fromEntries(entries.map(([name, [type]]) => [name, type])));
    expect((await user.query('FROM t'))[1]).toMatchObject({
      count: '9223372036854775807',
      rate: 0.1 + 0.2,
      day: null,
      instant: '2024-03-09 21:00:00+00',
    });
  });

  test('widen for a late value, and the earlier rows are read again as written', async () => {
    const rows = lines(400_000, (n) => `${n},1.50,${n},,${n === 99_999 ? '9007199254740993' : n}`);
    const user = project({ 'in.csv': `id,price,amount,late,big\n${rows}400000,N/A,1.5,7,0.5\n` });
    await user.publish(csvJob());
    expect(user.types('t')).toEqual({
      id: 'BIGINT',
      price: 'VARCHAR',
      amount: 'DOUBLE',
      late: 'BIGINT',
      big: 'VARCHAR',
    });
    const found = await user.query(
      "SELECT count(*) AS n, count(*) FILTER (price = '1.50') AS kept, sum(late) AS late, count(*) FILTER (big = '9007199254740993') AS big FROM t",
    );
    expect(found).toEqual([{ n: 400_001, kept: 400_000, late: 7, big: 1 }]);
  });

  test("are guessed from every row where the sample's would not suit the job", async () => {
    const user = project({ 'in.csv': `id,amount,day\n${lines(60_000, (n) => `${n},,`)}60000,5,2020-01-01\n` });
    await user.publish(csvJob({ filter: 'amount > 1', select: ['id', 'year(day) AS y'] }));
    expect(await user.query('FROM t')).toEqual([{ id: 60_000, y: 2020 }]);
  });

  test('that are declared reject what would be rounded, cut or shifted, even where a filter would drop it', async () => {
    const cases = [
      ['int', ['007', '1.0', ' 1e3'], ['1.5', '2147483648', '0x10', '1_000']],
      ['DECIMAL(5, 2)', ['1.5', '-.25', '1.230'], ['1.239', '1000', '0.001']],
      ['double', ['0.10000000000000001', '1e22', 'NaN', '-inf'], ['9007199254740993', '1e400', '1e-400', '1,5']],
      ['float', ['0.1', '16777216'], ['16777217', '5.52631578947368']],
      [
        'date',
        ['2024-02-29', '2024-02-29 00:00:00'],
        ['2024-02-29 10:00:00', '01/02/2024', 'infinity', '0044-03-15 BC'],
      ],
      [
        'timestamp',
        ['2024-01-01', '2024-01-01T10:00:00.123456000Z'],
        ['2024-01-01 10:00:00+02', '2024-01-01 10:00:00.1234567'],
      ],
      ['Boolean', ['t', 'FALSE', '1'], ['2', 'maybe']],
    ];
    const rows = cases.flatMap(([, good, bad], column) =>
      [...good, ...bad].map((value) => [
        good.includes(value) ? 'good' : 'bad',
        ...cases.map((_, index) => (index === column ? `"${value}"` : '""')),
      ]),
    );
    const user = project({ 'in.csv': [['verdict', ...cases.map((_, index) => `c${index}`)], ...rows].join('\n') });
    const types = Object.fromEntries(cases.map(([type], index) => [`c${index}`, type]));
    const job = await user.publish(csvJob({ types, max_rejects: 100, filter: "verdict = 'good'" }));
    const rejects = await user.query(`SELECT reason FROM '${user.path('target/rejects/t/*/*.parquet')}' ORDER BY line`);
    expect(rejects.map(({ reason }) => /^"(.*?)"/.exec(reason)[1])).toEqual(cases.flatMap(([, , bad]) => bad));
    expect(job).toMatchObject({ rows: cases.flatMap(([, good]) => good).length, rejected: rejects.length });
  });
});

test('sets bad records aside with file, line, text and reason, up to max_rejects', async () => {
  const good = lines(300_000, (n) => `${n},${n % 2},some text to fill the file`);
  const user = project({ 'in.csv': `id,part,note\n1,0\n${good}x,1,late\n` });
  const job = { types: { id: 'int' }, partition_by: ['part'] };
  expect(await user.failure(csvJob({ ...job, max_rejects: 1 }))).toContain(
    'stopped after 2 bad records, since max_rejects is 1',
  );
  expect(await user.publish(csvJob({ ...job, max_rejects: 2 }))).toMatchObject({ rows: 300_000, rejected: 2 });
  expect(await user.query(`FROM '${user.path('target/rejects/t/*/*.parquet')}' ORDER BY line`)).toEqual([
    { file: user.path('in.csv'), line: 2, raw: '1,0', reason: 'it has 2 fields, not 3' },
    { file: user.path('in.csv'), line: 300_003, raw: 'x,1,late', reason: '"x" in "id" does not fit INTEGER' },
  ]);
});

test('a large file is cut at a guess, and again with care if that lay inside quotes', async () => {
  // Every line of the long value looks like a record.
  const inner = lines(700_000, (n) => `${n},inner`);
  const outer = (from) => lines(100_000, (n) => `${from + n},outer`);
  const user = project({ 'in.csv': `id,note\n${outer(0)}-1,"${inner}"\n${outer(100_000)}` });
  const plans = () => user.journal().filter(({ event }) => event === 'job:plan').length;
  await user.publish(csvJob({}, { quote: '"' }));
  expect(await user.query('SELECT count(*) AS n, max(length(note)) AS longest FROM t')).toEqual([
    { n: 200_001, longest: inner.length },
  ]);
  expect(plans()).toBe(2);

  user.write({ 'in.csv': `id,note\n${inner}` });
  expect([(await user.publish()).rows, plans()]).toEqual([700_000, 1]);
  user.write({ 'in.csv': `id,note\n${inner}bad\n` });
  expect(await user.failure()).toContain('in.csv, line 700002: it has 1 field, not 2');
});
