// Seeded tables of every stored type, and their files: one from our encoder, and one from DuckDB's to hold it against.
import fc from 'fast-check';
import { gatherTyped } from '../../dist/columns/row-buffer.js';
import { addHashes, hashRows } from '../../dist/columns/row-hashes.js';
import { allRows } from '../../dist/columns/series.js';
import { FileWriter } from '../../dist/parquet/file.js';
import { schemaOf } from '../../dist/parquet/schema.js';
import { writeRows } from '../../dist/parquet/write.js';
import { streamBatches } from '../../dist/sql/results.js';
import { quoteText } from '../../dist/support/quoting.js';

const LONG = 'x'.repeat(62);
const FLOATS = ['0.0', '-0.0', 'inf', '-inf', '1e-40', '-1.5'];

/** By type, its awkward values, and SQL for one that follows from the number `n`. */
export const SCALARS = {
  BOOLEAN: [['true', 'false'], 'n % 2 = 0'],
  TINYINT: [['-128', '127', '0'], 'n % 256 - 128'],
  SMALLINT: [['-32768', '32767', '-1'], 'n % 65536 - 32768'],
  INTEGER: [['-2147483648', '2147483647', '0'], 'n % 2000000 - 1000000'],
  BIGINT: [['-9223372036854775808', '9223372036854775807', '0'], '(n - 500000) * 1000003'],
  FLOAT: [[...FLOATS, 'nan'], '(n - 500) / 7'],
  DOUBLE: [[...FLOATS, 'nan', '-nan', '1.7976931348623157e308'], '(n - 500) / 7'],
  'DECIMAL(4,2)': [['-99.99', '99.99', '0'], '(n % 19999 - 9999) / 100'],
  'DECIMAL(9,0)': [['-999999999', '999999999'], 'n % 999999 - 500'],
  'DECIMAL(18,3)': [['-999999999999999.999', '0.001'], '(n - 500) / 8'],
  'DECIMAL(38,0)': [
    ['-1', '0', '1', '18446744073709551616', `-${'9'.repeat(38)}`],
    '(n - 500)::HUGEINT * 36028797018963968',
  ],
  DATE: [['0001-01-01', '9999-12-31', '1969-12-31'], "DATE '1960-01-01' + (n % 30000)::INTEGER"],
  TIMESTAMP: [['1600-01-01 00:00:00', '9999-12-31 23:59:59.999999'], 'make_timestamp((n - 500) * 1000003)'],
  TIMESTAMPTZ: [['1969-12-31 23:59:59.999999+00', '2024-03-10 02:30:00+00'], 'make_timestamptz(n * 1000003)'],
  VARCHAR: [
    [
      '',
      'a',
      'a\0',
      'é',
      '\uFEFF',
      `${LONG}😀😀`,
      `${LONG}x\u{D7FF}`,
      `${LONG.slice(1)}\u{D7FF}z`,
      '\u{10FFFF}'.repeat(20),
    ],
    "repeat('ab', n % 40) || n",
  ],
  BLOB: [['', '\\x00', '\\x80', '\\xFF'.repeat(70), `${LONG}x\\xFF\\xFF`], 'unhex(md5(n::VARCHAR))[:1 + n % 16]'],
};

const nullShare = fc.constantFrom(0, 0, 1, 50, 99, 100);

/** A type, and a function for SQL that makes a value of it from a number. */
const { column } = fc.letrec((tie) => ({
  column: fc
    .tuple(
      fc.oneof({ maxDepth: 3 }, { weight: 5, arbitrary: tie('scalar') }, tie('list'), tie('struct'), tie('map')),
      nullShare,
      fc.nat(1e6),
    )
    .map(([{ type, of }, nulls, salt]) => ({
      type,
      of: (n) => `if(hash(hash(${n}, ${salt})) % 100 < ${nulls}, NULL, ${of(`(${n} + ${salt})`)})::${type}`,
    })),
  scalar: fc
    .tuple(
      fc.constantFrom(...Object.keys(SCALARS)),
      fc.constantFrom(1, 3, 300, 1e6),
      fc.constantFrom(1, 1, 9, 700),
      fc.nat(2),
    )
    .map(([type, kinds, run, awkwardness]) => ({
      type,
      of: (n) => scalarSql(type, `(hash(${n} // ${run}) % ${kinds})::BIGINT`, awkwardness),
    })),
  list: tie('column').map((item) => ({
    type: `${item.type}[]`,
    of: (n) => `list_transform(range(${n} * 5, ${n} * 5 + ${n} % 4), lambda i: ${item.of('i')})`,
  })),
  struct: fc.array(tie('column'), { minLength: 1, maxLength: 3 }).map((fields) => ({
    type: `STRUCT(${fields.map(({ type }, index) => `"f ""${index}" ${type}`).join(', ')})`,
    of: (n) => `{${fields.map(({ of }, index) => `'f "${index}': ${of(n)}`)}}`,
  })),
  map: tie('column').map((value) => ({
    type: `MAP(VARCHAR, ${value.type})`,
    of: (n) =>
      `map_from_entries(list_transform(range(${n}, ${n} + ${n} % 3), lambda i: {k: 'k' || i % 5, v: ${value.of('i')}}))`,
  })),
}));

function scalarSql(type, number, awkwardness) {
  const [awkward, formula] = SCALARS[type];
  const usual = `(${formula.replace(/\bn\b/g, number)})::${type}`;
  const odd = `[${awkward.map(quoteText)}][1 + ${number} % ${awkward.length}]::${type}`;
  return [usual, odd, `if(${number} % 41 = 0, ${odd}, ${usual})`][awkwardness];
}

export const randomTable = fc.record({
  columns: fc.array(column, { minLength: 3, maxLength: 6 }),
  rows: fc.constantFrom(1, 7, 8, 9, 100, 3000, 3000, 20_000),
  rowGroups: fc.integer({ min: 1, max: 4 }),
});

/** One column of each scalar type, and one of each kind of nesting. */
export function everyType(rows) {
  const scalars = Object.keys(SCALARS).map((type) => ({
    type,
    of: (n) => `if(${n} % 13 = 5, NULL, ${scalarSql(type, n, 2)})`,
  }));
  const nested = [
    {
      type: 'STRUCT("a" BIGINT[], "b" VARCHAR)[]',
      of: (n) => `[{a: range(${n} % 3), b: 'b' || ${n}}, NULL][:${n} % 3]`,
    },
    { type: 'MAP(VARCHAR, BIGINT)', of: (n) => `if(${n} % 4 = 0, NULL, map {'k': nullif(${n} % 3, 0)})` },
  ];
  return { columns: [...scalars, ...nested], rows, rowGroups: 2 };
}

/** Makes the table `t`, the file `<name>.parquet` as a run would, and `<name>.reference.parquet`. */
export async function writeTable(engine, { columns: given, rows, rowGroups }, name) {
  const columns = [{ type: 'BIGINT', of: (n) => n }, ...given].map((made, index) => ({ ...made, name: `c${index}` }));
  const types = columns.map(({ type }) => type);
  await engine.run(`CREATE OR REPLACE TABLE t AS SELECT ${columns.map((made) => `${made.of('range')} AS ${made.name}`)} FROM range(${rows});
    COPY t TO '${name}.reference.parquet'`);

  const [schema, path] = [schemaOf(columns), `${name}.parquet`];
  const joined = new FileWriter(path, schema);
  const hashes = [];
  for await (const held of gatherTyped(streamBatches(engine, { sql: 'FROM t', types, rows }), types, 1e8)) {
    const all = allRows(held.rowCount, held.pool);
    const size = Math.ceil(all.length / rowGroups);
    const files = Array.from({ length: rowGroups }, (_, index) => ({
      file: new FileWriter(`${name}.${index}.piece`, schema),
      rows: all.subarray(index * size, (index + 1) * size),
    }));
    hashes.push(hashRows(held.columns, held.rowCount, held.pool)(all));
    await writeRows(held, files, 'zstd');
    for (const { file } of files) {
      if (!joined.addFile(file.path, file.finish(), Buffer.alloc(5000)))
        throw new Error('a piece is not as it was written');
    }
  }
  joined.finish();
  return { path, columns, rows, hash: addHashes(hashes) };
}
