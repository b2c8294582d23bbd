// A table that is cut into chunks must give each row once, whatever its key is like.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { postgresProject } from '../../support/database.js';
import { plannedTasks } from '../../support/journal.js';
import { mysqlProject } from '../../support/mysql-suite.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const ROWS = 240;

const quoted = (...texts) => texts.map((text) => `'${text.replaceAll("'", "''")}'`);
const TEXTS = quoted(
  '',
  ' ',
  'a',
  'A',
  'a ',
  'a\t',
  'á',
  'ä',
  'ae',
  'ß',
  'ss',
  'z',
  'Z',
  '_',
  '10',
  '9',
  "o'",
  '%',
  'ch',
  'cz',
);
const WIDE_TEXTS = [...TEXTS, ...quoted('😀', '😁', 'ж', 'ı', 'İ', '\uFFFD')];
const LONG_TEXTS = quoted(...[...'zyxwvutsrqponm'].map((letter) => `${'x'.repeat(1500)}${letter}`));
const DAYS = quoted('1000-01-01', '1582-10-10', '1969-12-31', '1970-01-01', '2024-02-29', '2024-03-10', '9999-12-31');
const ODD_DAYS = [...DAYS, ...quoted('0000-00-00', '0000-00-00', '2020-00-00', '2020-05-00', '2023-02-30')];
const TIMES = quoted(
  '2024-03-10 02:30:00',
  '2024-03-10 02:30:00.000001',
  '2024-11-03 01:30:00.5',
  '1971-01-01 00:00:00',
);
const FRACTIONS = ['0.1', '0.2', '0.30000001', '-0.1', '0', '1e-30', '3e38', '16777217', '-1.5'];
const HUGE = ['0', '1', '9007199254740992', '9007199254740993', '9223372036854775806', '9223372036854775807'];
const UUIDS = quoted(
  ...[...'08f37c'].map((digit, index) => `${digit.repeat(8)}-0000-1000-8000-${String(9 - index).repeat(12)}`),
);

const KEYS = {
  postgres: {
    bigint: [...HUGE, '-9223372036854775807'],
    numeric: [...FRACTIONS, ...HUGE, ...quoted('NaN', '1.0', '1.00')],
    real: [...FRACTIONS, ...quoted('NaN', 'Infinity', '-Infinity', '-0')],
    'text COLLATE "C"': [...WIDE_TEXTS, "E'\\\\'"],
    'text COLLATE "und-x-icu"': WIDE_TEXTS,
    'text COLLATE loose': WIDE_TEXTS,
    'char(3)': TEXTS,
    date: [...DAYS, ...quoted('infinity', '-infinity', '0044-03-15 BC', '12024-01-01')],
    timestamptz: [...TIMES, ...quoted('infinity', '1800-01-01 00:00:00-05:50:36')],
    interval: quoted('1 day', '24 hours', '1 mon', '30 days', '-1 day 25 hours', '0'),
    uuid: UUIDS,
    bytea: quoted('', '\\x00', '\\x0000', '\\xff', '\\x80', 'a'),
    mood: quoted('sad', 'ok', 'glad'),
    'int[]': quoted('{}', '{NULL}', '{1}', '{1,NULL}', '{1,2}', '{2}'),
  },
  mariadb: {
    'bigint unsigned': [...HUGE, '18446744073709551614', '18446744073709551615'],
    'decimal(50,20)': [...HUGE, '0.00000000000000000001', '-0.1'],
    float: FRACTIONS,
    'double(6,2)': ['0.01', '0.1', '0.29', '0.3', '-1.15', '1000.07'],
    'varchar(9) COLLATE utf8mb4_general_ci': WIDE_TEXTS,
    'varchar(9) COLLATE utf8mb4_bin': [...WIDE_TEXTS, "'\\\\'", "'a\\0'"],
    'varchar(9) COLLATE utf8mb4_czech_ci': WIDE_TEXTS,
    'char(3) COLLATE latin1_german2_ci': TEXTS,
    'varchar(9) CHARACTER SET cp1250': [...TEXTS.slice(0, 9), "_binary X'81'", "_binary X'6181'"],
    text: LONG_TEXTS,
    'date NOT NULL': ODD_DAYS,
    'datetime(6) NOT NULL': [...ODD_DAYS, ...TIMES],
    'timestamp(6) NULL': [...TIMES, "'0000-00-00'"],
    time: quoted('-838:59:59', '-00:00:01', '00:00:00', '09:00:00', '100:00:00'),
    year: ['0', '1901', '1970', '2000', '2069', '2155'],
    'varbinary(4)': ["X''", "X'00'", "X'0000'", "X'20'", "X'80'", "X'FF'"],
    uuid: UUIDS,
  },
};

const OPEN = {
  postgres: () =>
    postgresProject(`CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad');
      CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`),
  mariadb: () => mysqlProject('mariadb', "SET sql_mode = 'ALLOW_INVALID_DATES'"),
};

test.each(Object.keys(KEYS))('%s gives each row once, for keys of every kind', async (server) => {
  const user = await OPEN[server]();
  const tables = Object.entries(KEYS[server]).flatMap((key) => [key, key]);
  const jobs = {};
  for (const [index, [type, values]] of tables.entries()) {
    const value = fc.constantFrom(...values, ...(type.includes('NOT NULL') ? [] : ['NULL']));
    const table = fc.tuple(fc.array(value, { minLength: ROWS, maxLength: ROWS }), fc.integer({ min: 3, max: 12 }));
    const [[keys, chunks]] = fc.sample(table, { seed: SEED + index, numRuns: 1, unbiased: true });
    await user.execute(`CREATE TABLE t${index} (id int, k ${type})`);
    await user.execute(`INSERT INTO t${index} VALUES ${keys.map((key, id) => `(${id}, ${key})`)}`);
    // A server finds rows by an index in another way than by a scan.
    if (index % 2) await user.execute(`CREATE INDEX i${index} ON t${index} (${type === 'text' ? 'k(9)' : 'k'})`);
    // MariaDB's chunks are merged to one for each reader, unless they share no snapshot, as a query's do not.
    const rows = server === 'mariadb' ? { query: `SELECT * FROM t${index}` } : { table: `t${index}` };
    jobs[`t${index}`] = { source: { type: 'database', connection: 'db', ...rows, split_by: 'k', chunks } };
  }
  await user.publish({ ...user.jobs(), jobs });
  expect(user.journal().filter(({ tasks }) => tasks?.length > 2)).toHaveLength(tables.length);
  for (const [index, [type]] of tables.entries()) {
    const found = await user.query(`SELECT count(*) AS n, count(DISTINCT id) AS ids FROM t${index}`);
    expect(found, type).toEqual([{ n: ROWS, ids: ROWS }]);
  }
});

test.each(['mysql', 'mariadb'])(
  '%s: an invisible primary key is passed over for an index that can be read',
  async (server) => {
    const user = await mysqlProject(
      server,
      `CREATE TABLE t (hidden bigint INVISIBLE AUTO_INCREMENT PRIMARY KEY, id int); INSERT INTO t VALUES (1), (2), (3), (4)`,
    );
    expect(await user.publish(user.jobs({ chunks: 2 }))).toMatchObject({ rows: 4, warnings: [] });
    await user.execute('CREATE INDEX seen ON t (id)');
    expect([(await user.publish()).rows, plannedTasks(user)]).toEqual([4, 2]);
  },
);

test.each(['mysql', 'mariadb'])('%s: zero dates in a key are read once', async (server) => {
  const user = await mysqlProject(
    server,
    `CREATE TABLE t (day date NOT NULL, id int, PRIMARY KEY (day, id)) ENGINE = MyISAM;
     INSERT INTO t VALUES (0, 1), (0, 2), ('2020-01-01', 3), ('2020-01-02', 4), ('2020-01-03', 5)`,
  );
  await user.publish(user.jobs({ chunks: 3 }));
  expect(await user.query('SELECT list(id ORDER BY id) AS ids FROM t')).toEqual([{ ids: [1, 2, 3, 4, 5] }]);
});
