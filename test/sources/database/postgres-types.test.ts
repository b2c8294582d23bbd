import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { narrowTable } from '../../../bench/data/tables.js';
import { postgresProject } from '../../support/database.js';
import { lacksPython } from '../../support/optional.js';
import { postgresPrograms } from '../../support/postgres.js';
import { PYTHON, ROOT } from '../../support/project.js';

const TEXTS = ['', ' ', 'NULL', '\\N', '\\.', 'a "b", \\c\\', 'line\nbreak\r\nand\rmore\t', '\uFEFFé😀', "'"];

/** PostgreSQL's type, the stored type, and values: as written, and as `query` gives them back where that differs. */
const CASES = [
  [
    'boolean',
    'BOOLEAN',
    [
      ['t', true],
      ['f', false],
    ],
  ],
  ['smallint', 'SMALLINT', [['-32768', -32768]]],
  [
    'integer',
    'INTEGER',
    [
      ['2147483647', 2147483647],
      ['-2147483648', -2147483648],
    ],
  ],
  ['oid', 'BIGINT', [['4294967295', 4294967295]]],
  ['bigint', 'BIGINT', ['-9223372036854775808', '9007199254740993', ['7', 7]]],
  ['real', 'FLOAT', [['0.1', 0.1], ['3.4028235e38', 3.4028235e38], 'NaN', '-Infinity']],
  [
    'double precision',
    'DOUBLE',
    [['0.30000000000000004', 0.1 + 0.2], ['5e-324', 5e-324], ['-0', -0], 'NaN', 'Infinity'],
  ],
  ['numeric(5,2)', 'DECIMAL(5,2)', [['1.5', '1.50']]],
  ['numeric(38,10)', 'DECIMAL(38,10)', ['9999999999999999999999999999.9999999999', '-0.0000000001']],
  ['numeric(3,-2)', 'DECIMAL(5,0)', ['12300']],
  ['numeric(2,4)', 'DECIMAL(4,4)', ['0.0012']],
  ['numeric(60,2)', 'VARCHAR', [`${'9'.repeat(58)}.01`]],
  ['numeric', 'VARCHAR', ['1.50', `0.${'1'.repeat(60)}`, 'NaN', '-Infinity']],
  ['text', 'VARCHAR', TEXTS],
  ['char(3)', 'VARCHAR', [['a', 'a  ']]],
  ['bytea', 'BLOB', ['\\x', '\\x00ff225c0a']],
  ['date', 'DATE', ['0001-01-01', '1582-10-10', '1969-12-31', '12345-06-07', ['0044-03-15 BC', '0044-03-15 (BC)']]],
  [
    'timestamp',
    'TIMESTAMP',
    [
      '1500-03-01 01:02:03.000001',
      '1969-12-31 23:59:59.999999',
      '2024-03-10 02:30:00',
      ['0044-03-15 10:00:00 BC', '0044-03-15 (BC) 10:00:00'],
    ],
  ],
  [
    'timestamptz',
    'TIMESTAMPTZ',
    [['2024-03-10 02:30:00.123456-05:30', '2024-03-10 08:00:00.123456+00'], '1500-03-01 00:00:00+00'],
  ],
  ['time', 'VARCHAR', ['24:00:00', '01:02:03.000004']],
  ['interval', 'VARCHAR', ['1 year 2 mons -3 days +04:05:06.7']],
  ['uuid', 'VARCHAR', ['00000000-0000-4000-8000-0000000000ff']],
  ['json', 'VARCHAR', ['{"a":  12345678901234567890.10,\n"a": "\\""}', 'null']],
  ['jsonb', 'VARCHAR', ['{"a": [1.10, null]}']],
  ['mood', 'VARCHAR', ['so, so']],
  ['positive', 'DECIMAL(6,1)', ['1.5']],
  ['inet', 'VARCHAR', ['192.0.2.0/24', '192.0.2.1']],
  ['pair', 'VARCHAR', ['(,)']],
  [
    'integer[]',
    'INTEGER[]',
    [
      ['{1,NULL,-3}', [1, null, -3]],
      ['{}', []],
    ],
  ],
  ['numeric(4,2)[]', 'DECIMAL(4,2)[]', [['{1.5}', ['1.50']]]],
  [
    'text[]',
    'VARCHAR[]',
    [[`{${TEXTS.map((text) => `"${text.replace(/["\\]/g, '\\$&')}"`)},NULL,"{x}"}`, [...TEXTS, null, '{x}']]],
  ],
  ['timestamptz[]', 'TIMESTAMPTZ[]', [['{"2024-01-01 01:00:00+01",NULL}', ['2024-01-01 00:00:00+00', null]]]],
  ['bytea[]', 'BLOB[]', [['{"\\\\x01"}', ['\\x01']]]],
  ['boolean[]', 'BOOLEAN[]', [['{t}', [true]]]],
  ['smallint[]', 'SMALLINT[]', [['{1}', [1]]]],
  ['bigint[]', 'BIGINT[]', [['{1}', [1]]]],
  ['oid[]', 'BIGINT[]', [['{1}', [1]]]],
  ['real[]', 'FLOAT[]', [['{0.5}', [0.5]]]],
  ['double precision[]', 'DOUBLE[]', [['{0.5}', [0.5]]]],
  ['timestamp(3)[]', 'TIMESTAMP[]', [['{2024-01-01}', ['2024-01-01 00:00:00']]]],
  ['mood[]', 'VARCHAR[]', [['{"so, so"}', ['so, so']]]],
];

/** Values that the usual type cannot hold, each beside one that it can. */
const MISFITS = [
  ['numeric(5,2)', 'VARCHAR', ['1.50', 'NaN']],
  ['date', 'VARCHAR', ['2024-01-01', 'infinity']],
  ['timestamp', 'VARCHAR', ['2024-01-01 00:00:00', '-infinity']],
  ['timestamp', 'VARCHAR', ['294276-12-31 00:00:00']],
  ['timestamptz', 'VARCHAR', ['2024-01-01 00:00:00+00', 'infinity']],
  ['integer[]', 'VARCHAR', ['{1}', '{{1,2},{3,4}}']],
  ['integer[]', 'VARCHAR', ['[0:1]={1,2}']],
  ['date[]', 'VARCHAR', ['{infinity}']],
];

async function expectRoundTrip(cases) {
  const user = await postgresProject(`
    CREATE TYPE mood AS ENUM ('so, so'); CREATE TYPE pair AS (a int, b int);
    CREATE DOMAIN positive AS numeric(6, 1) CHECK (VALUE > 0);
    CREATE TABLE t (id int, ${cases.map(([type], index) => `c${index} ${type}`)})`);
  // Settings that would change or shorten what the server prints.
  for (const setting of [
    "DateStyle = 'SQL, DMY'",
    "TimeZone = 'Asia/Kathmandu'",
    'extra_float_digits = -3',
    'bytea_output = escape',
  ]) {
    await user.execute(`ALTER DATABASE ${user.database} SET ${setting}`);
  }
  const client = await user.connect();
  const ids = [...Array(TEXTS.length + 1).keys()];
  const cell = (values, id, side) => (Array.isArray(values[id]) ? values[id][side] : (values[id] ?? null));
  for (const id of ids) {
    await client.query(
      `INSERT INTO t VALUES (${id}, ${cases.map((_, index) => `$${index + 1}`)})`,
      cases.map(([, , values]) => cell(values, id, 0)),
    );
  }
  const job = await user.publish(user.jobs());
  const [types, rows] = [user.types('t'), await user.query('FROM t ORDER BY id')];
  for (const [index, [type, stored, values]] of cases.entries()) {
    expect
      .soft([type, types[`c${index}`], rows.map((row) => row[`c${index}`])])
      .toEqual([type, stored, ids.map((id) => cell(values, id, 1))]);
  }
  return job;
}

test('every type arrives exact', async () => {
  expect((await expectRoundTrip(CASES)).warnings).toEqual([]);
});

test('a column with a value that its type cannot hold becomes text, with a warning', async () => {
  const { warnings } = await expectRoundTrip(MISFITS);
  expect(warnings).toHaveLength(MISFITS.length);
  expect(warnings[0]).toContain('"c0" is stored as text, because DECIMAL(5,2) cannot hold "NaN"');
});

test('seeded decimals of every scale arrive as the server prints them, over several batches', async () => {
  const columns = Array.from({ length: 38 }, (_, index) => {
    const [precision, scale] = [index < 19 ? 18 : Math.max(1, index - 19), index < 19 ? index : (index - 19) >> 1];
    const digits = `hashint8extended(n, ${index}) % (10::numeric ^ (n % ${precision + 1}))`;
    return `(nullif(${digits}, 7) * 1e-${scale})::numeric(${precision}, ${scale})`;
  });
  const user = await postgresProject(`CREATE TABLE t AS
    SELECT n % 3 AS part, ${columns.map((column, index) => `${column} AS c${index}`)}, concat_ws(' ', ${columns}) AS printed, repeat('x', 9000) AS pad
    FROM generate_series(1, 8000) n`);
  await user.publish(user.jobs({ chunks: 1 }, { partition_by: ['part'] }), ['--memory', '840MB']);
  const read = `concat_ws(' ', ${columns.map((_, index) => `regexp_replace(c${index}::TEXT, '^(-?)\\.', '\\10.')`)})`;
  expect(await user.query(`SELECT count(*) AS n FROM t WHERE printed = ${read}`)).toEqual([{ n: 8000 }]);
});

test('a declared type takes the values that fit, and rounds none', async () => {
  const user = await postgresProject(
    "CREATE TABLE t AS SELECT * FROM (VALUES (1, 2.50, true), (2, 2.505, false), (3, 'NaN', true)) v(id, rate, ok)",
  );
  const job = { types: { rate: 'decimal(5,2)', ok: 'string' } };
  expect(await user.failure(user.jobs({}, job))).toMatch(
    /2 bad records[\s\S]*"2.505" in "rate" does not fit DECIMAL\(5,2\)/,
  );
  expect(await user.publish(user.jobs({}, { ...job, max_rejects: 2 }))).toMatchObject({ rows: 1, rejected: 2 });
  expect(await user.query('FROM t')).toEqual([{ id: 1, rate: '2.50', ok: 'true' }]);
});

test('a table of one column keeps NULL, the empty string and a backslash with a dot apart', async () => {
  const user = await postgresProject(
    String.raw`CREATE TABLE t AS SELECT * FROM (VALUES (NULL), (''), ('\.'), (repeat('x', 5000000)), (NULL)) v(a)`,
  );
  await user.publish(user.jobs());
  expect((await user.query('SELECT length(a) AS n FROM t')).map(({ n }) => n)).toEqual([null, 0, 2, 5000000, null]);
});

test.skipIf(lacksPython)('pyarrow reads a partitioned table equal to its source, value for value', async () => {
  const user = await postgresProject(narrowTable('t', 120_000));
  // Thirty partitions give pieces that are encoded again; three give pieces whose row groups are copied.
  for (const partition_by of [['taxyr', 'cur'], ['cur']]) {
    await user.publish(user.jobs({ chunks: 4 }, { partition_by }));
    const { host, port, database, user: role, password } = await user.connect();
    const env = {
      ...process.env,
      PGHOST: host,
      PGPORT: port,
      PGDATABASE: database,
      PGUSER: role,
      PGPASSWORD: password,
    };
    const copy = 'COPY t TO STDOUT (FORMAT csv, HEADER)';
    const programs = postgresPrograms();
    execFileSync(`${programs.folder}/psql`, ['--no-psqlrc', '--quiet', '-c', copy, '-o', user.path('dump.csv')], {
      env: { ...env, ...programs.env },
    });
    const words = [
      `${ROOT}/test/support/compare_with_csv.py`,
      user.path('target/final/t'),
      user.path('dump.csv'),
      'id',
    ];
    expect(Number(execFileSync(PYTHON, words))).toBe(120_000);
  }
});
