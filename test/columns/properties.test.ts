import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { parseText } from '../../dist/columns/types/reading.js';
import { Engine } from '../../dist/sql/engine.js';
import { enclose } from '../../dist/sql/fragments.js';
import { quoteText } from '../../dist/support/quoting.js';
import { parsePartitionPath, partitionFolder } from '../../dist/table/partition-folders.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

const check = (property, numRuns) => fc.assert(property, { seed: 20240229, numRuns });
const awkward = fc.string({ unit: fc.constantFrom(...'ab,"\'\r\n \\%=/é😀\uFEFF\0#'), maxLength: 6 });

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
