// Seeded fuzzing of the kernels that find cells and parse values. JSON's and XML's have files of their own.
import { isUtf8 } from 'node:buffer';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Dealer } from '../../dist/columns/dealer.js';
import { byPeriod } from '../../dist/columns/groups.js';
import { Slot } from '../../dist/columns/kinds.js';
import { memory, Pool } from '../../dist/columns/memory.js';
import { PackedSlots } from '../../dist/columns/packed-slots.js';
import { gatherTyped } from '../../dist/columns/row-buffer.js';
import { RowWriter } from '../../dist/columns/row-writer.js';
import { slotsOf, wordsAt } from '../../dist/columns/series.js';
import { parseText } from '../../dist/columns/types/reading.js';
import { walk } from '../../dist/sources/csv/kernel.js';
import { readForm } from '../../dist/sources/csv/read.js';
import { RecordScanner } from '../../dist/sources/csv/scanner.js';
import { resultProtocol as mysqlProtocol } from '../../dist/sources/database/mysql/result.js';
import { resultProtocol as postgresProtocol } from '../../dist/sources/database/postgres/result.js';
import { wireBatches } from '../../dist/sources/database/wire.js';
import { Engine } from '../../dist/sql/engine.js';
import { quoteText } from '../../dist/support/quoting.js';
import { check, chunksOf, queryBatches, rowsOf, SEED, TIMES } from '../support/kernels.js';
import { project } from '../support/project.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

const stringOf = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength, size: 'max' });
const steps = fc.integer({ min: 1, max: 90 });

async function readCsv(text, step, dialect, width, { trims = false, nullValues = [] } = {}) {
  const names = Array.from({ length: width }, (_, index) => `c${index}`);
  const context = {
    columns: names.map((name) => ({ name, spelling: 'text' })),
    limits: { bytes: 300, records: 7 },
    warn() {},
  };
  const texts = [{ bytes: chunksOf(text, step), file: 'in', firstLine: 1 }];
  const found = { rows: [], lines: [], rejects: [] };
  for await (const batch of readForm(texts, { dialect, trims, layouts: [names] }, nullValues, context)) {
    const originOf = batch.keepOrigins();
    found.lines.push(...rowsOf(batch).map((_, row) => originOf(row).line));
    found.rows.push(...rowsOf(batch));
    found.rejects.push(...batch.rejects.map(({ line }) => line));
  }
  return found;
}

test('records of delimited text survive, wherever chunks and batches end', async () => {
  const value = fc.option(stringOf('ab,"\'\r\n \\é😀\uFEFF\0', 12));
  const table = fc
    .integer({ min: 1, max: 4 })
    .chain((width) =>
      fc.array(fc.array(value, { minLength: width, maxLength: width }), { minLength: 1, maxLength: 60, size: 'max' }),
    );
  const field = (text) =>
    text === null ? '' : /^$|^[ "]|[,\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  await check(
    fc.asyncProperty(table, fc.constantFrom('\n', '\r\n', '\r'), steps, async (rows, lineEnd, step) => {
      const text = Buffer.from(rows.map((row) => row.map(field).join(',') + lineEnd).join(''));
      const found = await readCsv(text, step, { delimiter: ',', quote: '"' }, rows[0].length);
      expect([found.rows, found.rejects]).toEqual([
        rows.filter((row) => row.length === 1 || row.some((one) => one !== null)),
        [],
      ]);
    }),
    300,
  );
});

test('on any text, the kernel finds the records, lines and cuts that the byte-by-byte scanner does', async () => {
  const dialects = fc.record({
    delimiter: fc.constantFrom(',', ',', ' '),
    quote: fc.constantFrom('"', '"', ''),
    escape: fc.constantFrom(undefined, undefined, '\\'),
    isPadded: fc.boolean(),
  });
  const noise = stringOf([...',,"\n\r \\', '\r\n', '""', '","', 'a', 'é', 'x'.repeat(17), 'a,"b"\n'], 14);
  await check(
    fc.asyncProperty(noise, dialects, steps, async (written, dialect, step) => {
      const [text, scanner] = [Buffer.from(written), new RecordScanner(dialect)];
      const cut = { offset: 0, lines: 0 };
      while (scanner.scan(text, cut.offset, text.length, false))
        Object.assign(cut, { offset: scanner.next, lines: cut.lines + scanner.innerLines + 1 });
      expect(walk(text, dialect)).toEqual(cut);

      let wanted = { rows: [], lines: [], rejects: [] };
      for (
        let [start, line] = [0, 1];
        scanner.scan(text, start, text.length, true);
        [start, line] = [scanner.next, line + scanner.innerLines + 1]
      ) {
        const length = scanner.end - start;
        if (
          length === scanner.fields - 1 ||
          (scanner.fields === 1 && !/[^ ]/.test(text.toString('utf8', start, scanner.end)))
        )
          continue;
        if (scanner.fault && scanner.innerLines > 1) {
          wanted = line;
          break;
        }
        if (scanner.fault || scanner.fields !== 2) wanted.rejects.push(line);
        else wanted = { ...wanted, rows: [...wanted.rows, scanner.values(text)], lines: [...wanted.lines, line] };
      }
      expect(
        await readCsv(text, step, dialect, 2).catch(({ message }) => Number(/line (\d+)/.exec(message)[1])),
      ).toEqual(wanted);
    }),
    4000,
  );
});

test("trimming and null_values cut the spaces that SQL's trim does", async () => {
  const units = [...' \t\u0085\u00a0\u1680\u180e\u2000\u200a\u200b\u2028\u202f\u205f\u3000\ufeffé', 'NA'];
  const values = fc.sample(stringOf(units, 4).filter(Boolean), { seed: SEED, numRuns: 600 * TIMES });
  const text = Buffer.from(values.map((value) => `x,${value}\n`).join(''));
  const { rows } = await readCsv(text, 50, { delimiter: ',', quote: '"' }, 2, { trims: true, nullValues: ['NA'] });
  expect(rows).toEqual(
    await engine.rows(`SELECT 'x', nullif(nullif(trim(unnest([${values.map(quoteText)}])), ''), 'NA')`),
  );
});

const instants = fc
  .date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true })
  .map((date) => date.toISOString());
const fractions = fc
  .tuple(fc.integer(), fc.integer({ min: 1 }), fc.integer({ min: -4, max: 4 }))
  .map(([a, b, power]) => (a / b) * 10 ** power);
const USUAL = {
  BOOLEAN: fc.boolean(),
  TINYINT: fc.integer({ min: -127, max: 127 }),
  INTEGER: fc.integer({ min: -(2 ** 31 - 1) }),
  BIGINT: fc.bigInt({ min: 1n - 10n ** 18n, max: 10n ** 18n - 1n }),
  'DECIMAL(4,2)': fc.integer({ min: -9999, max: 9999 }).map((cents) => cents / 100),
  'DECIMAL(38,20)': fc.maxSafeInteger().map((number) => `${number}.25`),
  DOUBLE: fractions.filter((number) => Math.abs(number) > 1e-5 && Math.abs(number) < 1e9),
  DATE: instants.map((text) => text.slice(0, 10)),
  TIMESTAMP: instants.map((text) => text.slice(0, -1).replace('T', ' ')),
  TIMESTAMPTZ: instants.chain((text) =>
    fc.constantFrom('Z', '+00', '-0330', '+14:00').map((zone) => text.slice(0, -1) + zone),
  ),
};

test.for(Object.keys(USUAL))(
  'a %s that the kernel parses is the one that DuckDB reads, and the usual forms are parsed',
  async (type) => {
    const bench = { engine, scratch: project().path('.') };
    function* batchesOf(texts) {
      const writer = new RowWriter(['plain', 'stored']);
      for (const text of texts) {
        for (const value of [text, text]) writer.add(value);
        if (writer.isFull) yield writer.take();
      }
      yield writer.take();
      writer.close();
    }
    async function parsed(texts) {
      for await (const { columns } of gatherTyped(batchesOf(texts), [type, 'VARCHAR'], 1e9)) {
        const slots = slotsOf(columns[0].leaves[0]);
        return texts.filter((_, row) => !(slots[row] & Slot.Unparsed));
      }
    }
    const usual = fc.sample(USUAL[type], { seed: SEED, numRuns: 1500 * TIMES }).map(String);
    expect((await parsed(usual)).length / usual.length).toBeGreaterThan(type === 'DOUBLE' ? 0.95 : 0.9999);

    const edits = fc.sample(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom(...'0012359.-+e: ')), {
      seed: SEED,
      numRuns: 4 * usual.length,
    });
    const damaged = edits.map(([place, cut, mark], index) => {
      const text = [...usual[index % usual.length]];
      return text.toSpliced(place % (text.length + 1), cut, mark).join('');
    });
    const edges = ['2100-02-29', '2023-04-31', '9007199254740993', '0.1234567890123456', '-0', '0.50000000000000001'];
    const { value, misfit } = parseText('c1', type);
    const wrong = (relation) =>
      `SELECT c1 FROM ${relation} WHERE c0::TEXT IS DISTINCT FROM ${value}::TEXT OR ${misfit(value)}`;
    const accepted = await parsed([...usual, ...damaged, ...edges]);
    expect(await queryBatches(bench, batchesOf(accepted), [type, 'VARCHAR'], wrong)).toEqual([]);
  },
);

const number = (value, size, write = 'writeIntBE') => {
  const bytes = Buffer.alloc(size);
  bytes[write](value, 0, size);
  return bytes;
};
const message = (letter, ...parts) =>
  Buffer.concat([Buffer.from(letter), number(4 + Buffer.concat(parts).length, 4), ...parts]);
const packet = (...parts) => Buffer.concat([number(Buffer.concat(parts).length, 4, 'writeIntLE'), ...parts]);
const WIRES = {
  PostgreSQL: {
    bytes: (rows) => [
      ...[...'12T'].map((letter) => message(letter)),
      ...rows.flatMap((row, index) => [
        message('D', number(2, 2), ...row.flatMap((cell) => (cell ? [number(cell.length, 4), cell] : number(-1, 4)))),
        ...(index % 5 === 3 ? [message('N', Buffer.from('a notice'))] : []),
      ]),
      message('C'),
    ],
    protocol: () => postgresProtocol(2, () => undefined),
  },
  MySQL: {
    bytes: (rows) => [
      ...[[2], [3], [3], [0xfe, 0, 0]].map((body) => packet(Buffer.from(body))),
      ...rows.map((row) =>
        packet(
          ...row.flatMap((cell) =>
            cell
              ? [cell.length < 251 ? Buffer.of(cell.length) : number(0xfc + 256 * cell.length, 3, 'writeIntLE'), cell]
              : Buffer.of(0xfb),
          ),
        ),
      ),
      packet(Buffer.from([0xfe, 0, 0])),
    ],
    protocol: (passed) =>
      mysqlProtocol(
        2,
        () => undefined,
        () => passed.length === 5,
      ),
  },
};

test.for(Object.keys(WIRES))(
  "%s's rows survive wherever chunks end, and damage to them ends in an error or in cells",
  async (name) => {
    async function read(bytes, step) {
      const [socket, passed, rows] = [new PassThrough({ objectMode: true }), [], []];
      socket.on('data', (part) => passed.push(part));
      setImmediate(() => {
        for (const chunk of chunksOf(bytes, step)) socket.write(chunk);
        socket.end();
      });
      const batches = wireBatches(socket, WIRES[name].protocol(passed), ['stored', 'stored'], {
        bytes: 700,
        records: 3,
      });
      for await (const batch of batches) rows.push(...rowsOf(batch, 'hex'));
      return rows;
    }
    const cell = fc.option(fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes)));
    await check(
      fc.asyncProperty(
        fc.array(fc.tuple(cell, cell)),
        steps,
        fc.nat(),
        fc.nat(255),
        async (rows, step, place, byte) => {
          const bytes = Buffer.concat(WIRES[name].bytes(rows));
          expect(await read(bytes, step)).toEqual(
            rows.map((row) => row.map((value) => value?.toString('hex') ?? null)),
          );
          bytes[place % Math.min(bytes.length, 60)] = byte;
          await read(bytes, step).catch((error) => expect(error.name).toBe('ParquetryError'));
        },
      ),
      200,
    );
  },
);

test('slots survive packing, in blocks of any length and range', () => {
  const most = fc.constantFrom(0, 1, 255, 256, 65_535, 65_536, 2 ** 24, 2 ** 30);
  const block = fc.tuple(fc.integer({ min: 1, max: 2 ** 29 }), most).chain(([least, range]) =>
    fc.array(fc.oneof(fc.constant(0), fc.integer({ min: least, max: least + range })), {
      maxLength: 200,
      size: 'max',
    }),
  );
  check(
    fc.property(fc.array(block), (blocks) => {
      const pool = new Pool();
      const packed = new PackedSlots(pool);
      for (const slots of blocks) packed.add(pool.copy(Int32Array.from(slots)).byteOffset, slots.length);
      expect([...wordsAt(packed.unpack(), packed.count)]).toEqual(blocks.flat());
      pool.release();
    }),
    300,
  );
});

/** A leaf of 64-bit values that has these over and over, until it has `count` rows. */
function leafOf(values, count, isVaried, pool) {
  const slots = Int32Array.from({ length: count }, (_, row) =>
    values[row % values.length] === null ? 0 : 1 + (isVaried ? row : row % values.length),
  );
  const entries = BigInt64Array.from({ length: count + 1 }, (_, entry) => values.at((entry - 1) % values.length) ?? 0n);
  const addresses = {
    slots: pool.copy(slots).byteOffset,
    values: pool.copy(new Int32Array(entries.buffer)).byteOffset,
  };
  return { ...addresses, node: { definition: 1, repetition: 0 }, count, entries: count + 1, isVaried };
}

test('each hand is dealt the values of its own rows, in their order', () => {
  const values = fc.array(fc.option(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })), { minLength: 1 });
  const hand = fc.record({
    first: fc.nat(),
    step: fc.constantFrom(0, 1, 1, 3, 2047),
    length: fc.integer({ min: 1, max: 99 }),
  });
  const counts = fc.constantFrom(1, 100, 2047, 2048, 2049, 9000);
  check(
    fc.property(values, counts, fc.boolean(), fc.array(hand, { minLength: 1 }), (given, count, isVaried, shapes) => {
      const pool = new Pool();
      const hands = shapes.map(({ first, step, length }) =>
        pool.copy(Int32Array.from({ length }, (_, index) => (first + step * index) % count)),
      );
      const { leaf, stretchOf } = new Dealer(hands, count, pool).deal(leafOf(given, count, isVaried, pool), pool);
      for (const [index, rows] of hands.entries()) {
        const stretch = stretchOf(index);
        const dealt = [...wordsAt(stretch.address, stretch.count)].map((slot) =>
          slot ? memory().bytes.readBigInt64LE(leaf.values + 8 * slot) : null,
        );
        expect(dealt).toEqual([...rows].map((row) => given[row % given.length]));
      }
      pool.release();
    }),
    100,
  );
});

test('timestamps share a slot only if they share a period, and always do so near 1970', () => {
  const HOUR = 3_600_000_000n;
  const edges = [0n, 24n, 2n ** 24n, 24n * 2n ** 24n, 2n ** 31n].flatMap((hours) => [hours * HOUR, -hours * HOUR]);
  const time = fc
    .tuple(fc.constantFrom(...edges), fc.constantFrom(-24n * HOUR, -HOUR, 0n, HOUR), fc.constantFrom(-1n, 0n, 1n))
    .map(([edge, hours, micros]) => edge + hours + micros);
  const times = fc.array(fc.option(time), { minLength: 1, maxLength: 30, size: 'max' });
  check(
    fc.property(times, fc.constantFrom(3600, 86_400), (given, seconds) => {
      const [pool, length] = [new Pool(), BigInt(seconds) * 1_000_000n];
      const leaf = byPeriod(leafOf(given, given.length, true, pool), seconds, pool);
      const slots = [...slotsOf(leaf)];
      const periods = given.map((one) =>
        one === null ? Number.NaN : Number((one - (one < 0n ? length - 1n : 0n)) / length),
      );
      expect(new Set(slots).size).toBeLessThanOrEqual(leaf.entries);
      for (const [row, period] of periods.entries()) {
        const first = slots.indexOf(slots[row]);
        expect(periods[first]).toBe(period);
        if (Math.abs(period) < 1000) expect(first).toBe(periods.indexOf(period));
      }
      pool.release();
    }),
    200,
  );
});

test("MySQL's kernel finds just the text that is not UTF-8", () => {
  const [{ findInvalid }, { bytes, words }, pool] = [memory().load('mysql'), memory(), new Pool()];
  const [cell, start] = [pool.take(8), pool.take(200)];
  const hex = [
    '61',
    '61'.repeat(14),
    'c3a9',
    'e282ac',
    'f09f9880',
    ...'80 9f a0 bf c0 c2 e0 ed ef f0 f4 f5 8f 90'.split(' '),
  ];
  check(
    fc.property(stringOf(hex, 5), (written) => {
      const length = bytes.write(written, start, 'hex');
      words.set([start, length], cell / 4);
      return findInvalid(cell, cell + 8, 8) > cell === isUtf8(bytes.subarray(start, start + length));
    }),
    20_000,
  );
  pool.release();
});
