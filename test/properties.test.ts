import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { spool } from '../dist/sources/spool/spool.js';
import { Engine } from '../dist/table/engine.js';
import { parsePartitionPath, partitionFolder } from '../dist/table/hive.js';
import { parseText } from '../dist/table/reading.js';
import { assertFooterSound } from '../dist/table/soundness.js';
import { enclose, quoteText, readParquet } from '../dist/table/sql.js';
import { stitch } from '../dist/table/stitch.js';
import { writeFile } from '../dist/table/write.js';
import { project } from './support/project.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

const check = (property, numRuns) => fc.assert(property, { seed: 20240229, numRuns });
const awkward = fc.string({ unit: fc.constantFrom(...'ab,"\'\r\n \\%=/é😀\uFEFF\0#'), maxLength: 6 });

test('records survive the spool, wherever chunks and batches end', async () => {
  const scratch = project().path('.');
  const table = fc
    .integer({ min: 1, max: 3 })
    .chain((width) =>
      fc.array(fc.array(fc.option(awkward), { minLength: width, maxLength: width }), { minLength: 1, maxLength: 30 }),
    );
  const field = (value) =>
    value === null ? '' : /^$|^[ "]|[,\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
  await check(
    fc.asyncProperty(
      table,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.integer({ min: 1, max: 50 }),
      fc.boolean(),
      async (rows, lineEnd, step, grouped) => {
        const text = Buffer.from(rows.map((row) => row.map(field).join(',') + lineEnd).join(''));
        const bytes = Array.from({ length: Math.ceil(text.length / step) }, (_, index) =>
          text.subarray(index * step, (index + 1) * step),
        );
        const layouts = [{ width: rows[0].length, groupBy: grouped ? [0] : [] }];
        const context = {
          scratch,
          layouts,
          isGrouped: grouped,
          gathers: grouped && step % 2 === 0,
          limits: { bytes: 100, rows: 7 },
        };
        const found = [];
        for await (const batch of spool([{ bytes }], { delimiter: ',', quote: '"' }, context)) {
          expect(batch.rejects).toEqual([]);
          found.push(...(await engine.rows(`FROM ${batch.relation}`)));
        }
        const inOrder = (list) => (grouped ? list.map((row) => JSON.stringify(row)).sort() : list);
        expect(inOrder(found)).toEqual(inOrder(rows));
      },
    ),
    200,
  );
});

test('a value that the spool takes for plain is the one that DuckDB reads, and the usual forms are plain', async () => {
  const scratch = project().path('');
  async function read(type, texts) {
    const layouts = [{ width: texts.length, groupBy: [], typed: texts.map((_, field) => ({ field, type })) }];
    const context = { scratch, layouts, isGrouped: false, limits: { bytes: 100_000, rows: 7 } };
    const bytes = [Buffer.from(texts.join(','))];
    for await (const { relation, plainFields } of spool([{ bytes }], { delimiter: ',', quote: '"' }, context)) {
      const tests = plainFields.map((field) => {
        const { value, misfit } = parseText(quoteText(texts[field]), type);
        return `if(typeof(c${field}) = typeof(${value}) AND c${field}::TEXT = ${value}::TEXT AND NOT ${misfit(value)}, NULL, ${quoteText(texts[field])})`;
      });
      expect((await engine.rows(`SELECT NULL, ${tests} FROM ${relation}`))[0].filter(Boolean)).toEqual([]);
      return plainFields.length;
    }
  }
  const instants = fc
    .date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true })
    .map((date) => date.toISOString());
  const usual = {
    TINYINT: fc.integer({ min: -127, max: 127 }),
    INTEGER: fc.integer({ min: -(2 ** 31 - 1) }),
    BIGINT: fc.bigInt({ min: 1n - 10n ** 18n, max: 10n ** 18n - 1n }),
    'DECIMAL(4,2)': fc.integer({ min: -9999, max: 9999 }).map((cents) => cents / 100),
    'DECIMAL(38,3)': fc.integer().map((number) => number / 1000),
    DOUBLE: fc.tuple(fc.integer(), fc.nat(99_999)).map((parts) => parts.join('.')),
    DATE: instants.map((text) => text.slice(0, 10)),
    TIMESTAMP: instants.map((text) => text.slice(0, -1).replace('T', ' ')),
    TIMESTAMPTZ: instants.chain((text) => fc.constantFrom(text, `${text.slice(0, 19)}+00`)),
  };
  for (const [type, values] of Object.entries(usual)) {
    const texts = fc.sample(values, { seed: 1, numRuns: 60 }).map(String);
    expect([type, await read(type, texts)]).toEqual([type, texts.length]);
    const edits = fc.sample(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom(...'001239.-e: ')), {
      seed: 2,
      numRuns: 240,
    });
    const damaged = edits.map(([place, cut, mark], index) => {
      const text = [...texts[index % texts.length]];
      return text.toSpliced(place % (text.length + 1), cut, mark).join('');
    });
    await read(type, [...damaged, '2100-02-29', '2023-04-31', '9007199254740993', '0.1234567890123456', '-0']);
  }
});

test('a partition folder gives back its keys and values', () => {
  const name = awkward.filter(Boolean);
  check(
    fc.property(name, fc.option(name), (key, value) => {
      expect([...parsePartitionPath(`${partitionFolder([key], [value])}part-0.parquet`)]).toEqual([[key, value]]);
    }),
    500,
  );
});

test('a decimal fits a type exactly when arithmetic says so', async () => {
  const digits = fc.string({ unit: fc.constantFrom(...'000159'), minLength: 1, maxLength: 5 });
  await check(
    fc.asyncProperty(digits, digits, fc.integer({ min: 0, max: 3 }), async (whole, fraction, scale) => {
      const { value, misfit } = parseText(quoteText(`-${whole}.${fraction}`), `DECIMAL(5,${scale})`);
      const fits = Number(whole) < 10 ** (5 - scale) && Number(fraction.slice(scale)) === 0;
      expect(await engine.rows(`SELECT ${misfit(value)}`)).toEqual([[!fits]]);
    }),
    300,
  );
});

test('stitched files hold the rows and statistics of their parts, in order', async () => {
  const user = project();
  await check(
    fc.asyncProperty(fc.array(fc.nat(3000), { minLength: 1, maxLength: 20 }), async (sizes) => {
      const paths = sizes.map((_, index) => user.path(`${index}.parquet`));
      for (const [index, size] of sizes.entries()) {
        await writeFile(
          engine,
          `SELECT n + ${index} AS n, {'s': [(n % 3)::VARCHAR]} AS nested FROM range(${size}) r(n)`,
          2000,
          paths[index],
        );
      }
      const joined = user.path('joined.parquet');
      await stitch(paths, joined);
      const rows = (files) => engine.rows(`SELECT md5(string_agg(t::VARCHAR)) FROM ${readParquet(files)} t`);
      const statistics = (files) =>
        engine.rows(
          `SELECT num_values, stats_min_value, stats_max_value FROM parquet_metadata([${files.map(quoteText)}])`,
        );
      expect([await rows([joined]), await statistics([joined])]).toEqual([await rows(paths), await statistics(paths)]);
      await assertFooterSound(
        joined,
        [{ name: 'n' }, { name: 'nested' }],
        sizes.reduce((a, b) => a + b),
      );
    }),
    10,
  );
});

test('the footer check refuses a cut-off file, and one with other columns or rows', async () => {
  const path = project().path('a.parquet');
  await writeFile(engine, 'SELECT 1 AS a', 1, path);
  await expect(assertFooterSound(path, [{ name: 'b' }], 1)).rejects.toThrow('its columns are a');
  await expect(assertFooterSound(path, [{ name: 'a' }], 2)).rejects.toThrow('1 rows and its row groups 1, not 2');
  writeFileSync(path, 'PAR1 and no more than this');
  await expect(assertFooterSound(path, [{ name: 'a' }], 1)).rejects.toThrow('not a valid parquet file');
});

test("a user's SQL keeps its strings, and loses only a closing semicolon", async () => {
  const text = fc.string({ unit: fc.constantFrom(...";-' a\n#"), maxLength: 8 });
  const ending = fc.constantFrom('', ';', " -- it's; done", "; -- it's done", `; ${'-'.repeat(80)}\r\n-- end\n`);
  await check(
    fc.asyncProperty(text, ending, async (value, end) => {
      expect(await engine.rows(`FROM ${enclose(`SELECT ${quoteText(value)}${end}`)}`)).toEqual([[value]]);
    }),
    500,
  );
});
