import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { memory, Pool } from '../../../dist/columns/memory.js';
import { FORMS, syntaxOf } from '../../../dist/sources/json/framing.js';
import { readRecords } from '../../../dist/sources/json/read.js';
import { ShapeLearner } from '../../../dist/sources/json/records.js';
import { ShapeNode } from '../../../dist/sources/json/shape-node.js';
import { Shredder } from '../../../dist/sources/json/shredder.js';
import { toColumns } from '../../../dist/sources/nested-columns.js';
import { Engine } from '../../../dist/sql/engine.js';
import { parseJson } from '../../../dist/support/json.js';
import { quoteText } from '../../../dist/support/quoting.js';
import { check, queryBatches } from '../../support/kernels.js';
import { project } from '../../support/project.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

const awkward = fc.string({ unit: fc.constantFrom(...'ab,"\'\r\n\b\f\t /\\é€😀\uFEFF\0'), maxLength: 20 });
const asRecord = (text) => ({ block: Buffer.from(`${text}\n`), start: 0, end: Buffer.byteLength(text) + 1 });
const escaped = (json) =>
  json.replace(/[^ -~\s]|\uFEFF/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

function learnt(texts) {
  const root = new ShapeNode({ kinds: 0 });
  const learner = new ShapeLearner(root);
  for (const text of texts) expect(learner.learn(asRecord(text))).toBeUndefined();
  return root.toShape();
}

/** The small limit makes many batches. */
function batchesOf(bytes, form, columns) {
  const texts = [{ form, text: { bytes, file: 'in', firstLine: 1 } }];
  return readRecords(texts, { columns, declared: [], limits: { bytes: 8000 } });
}

/** The results of `sql` on the rows. */
function read(bytes, form, columns, scratch, sql) {
  return queryBatches(
    { engine, scratch },
    batchesOf(bytes, form, columns),
    columns.map(({ type }) => type),
    (relation) => `${sql} FROM ${relation}`,
  );
}

test('the scanner accepts just what JSON.parse does, and the shredder just what the scanner finds to fit', () => {
  const pieces = [
    ...'{}[]",:019.e-\\ \t',
    'true',
    'null',
    '"a"',
    '"a":',
    '"\\u0061":',
    '\\ud83d',
    '\\ude00',
    '"2024-02-29',
  ];
  const noise = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 7 });
  const examples = [
    'null',
    '1',
    '1.5',
    'true',
    '"x"',
    '"2024-01-01"',
    '{}',
    '[1]',
    '{"a":1}',
    '[[]]',
    '1e400',
    '9'.repeat(30),
  ];
  for (const example of examples) {
    const shape = learnt([`{"k":${example}}`]);
    const pool = new Pool();
    const shredder = new Shredder(new ShapeNode(shape), 1e6, pool);
    const start = pool.take(1000);
    check(
      fc.property(noise, (value) => {
        const record = asRecord(`{"k":${value}}`);
        const learner = new ShapeLearner(new ShapeNode(shape));
        const reason = learner.learn(record)?.reason;
        const isJson = parseJson(`{"k":${value}}`) !== undefined;
        if (isJson !== !reason) expect(reason).toMatch(/twice|stands for no character/);
        memory().bytes.set(record.block, start);
        shredder.clear(record.end);
        const isAdded = shredder.add(start, start + record.end) === start + record.end;
        if (isAdded !== (!reason && !learner.hasWidened)) throw new Error(`the two differ, after ${example}`);
      }),
      4000,
    );
    pool.release();
  }
});

test('records of any nesting give what DuckDB reads from the same JSON', async () => {
  const scratch = project().path('.');
  const instants = fc.date({ min: new Date('0002-01-01Z'), max: new Date('9998-01-01Z'), noInvalidDate: true });
  const times = (length, zones = ['']) =>
    fc.tuple(instants, fc.constantFrom(...zones)).map(([date, zone]) => date.toISOString().slice(0, length) + zone);
  const scalars = [
    ...[awkward, fc.boolean(), fc.maxSafeInteger(), fc.double({ noNaN: true, min: 1e-9, max: 1e9 })],
    ...[
      fc.integer().map((number) => number / 100),
      times(10),
      times(16),
      times(23),
      times(21, ['Z', '+05:30', '-0800', '+14']),
    ],
  ];
  const orNull = (values) => fc.option(values, { freq: 4 });
  // Each of these is a schema, in the form of its values.
  const { object } = fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...scalars),
      tie('object'),
      tie('any').map((item) => fc.array(orNull(item), { maxLength: 3 })),
    ),
    object: fc
      .array(tie('any'), { minLength: 1, maxLength: 4 })
      .map((fields) =>
        fc
          .shuffledSubarray([...fields.keys()], { minLength: 1 })
          .chain((kept) =>
            fc.record(
              Object.fromEntries(kept.map((index) => [`${'é'.repeat(5 * index)}k${index}`, orNull(fields[index])])),
            ),
          ),
      ),
  }));
  await check(
    fc.asyncProperty(
      object.chain((row) => fc.array(row, { minLength: 1, maxLength: 12 })),
      fc.boolean(),
      async (rows, isVaried) => {
        const texts = rows.map((row) =>
          isVaried ? escaped(JSON.stringify(row, null, 1).replaceAll('\n', '')) : JSON.stringify(row),
        );
        const columns = toColumns(learnt(texts));
        const sql = `SELECT [${columns.map((_, position) => `c${position}::VARCHAR, typeof(c${position})`)}]`;
        const found = await read([Buffer.from(texts.join('\n'))], FORMS.lines, columns, scratch, sql);
        const typed = columns.map(
          ({ name, type }, position) =>
            `json_transform(json -> ${quoteText(name)}, ${quoteText(JSON.stringify(type))}) AS c${position}`,
        );
        const expected = await engine.rows(
          `${sql} FROM (SELECT ${typed} FROM unnest([${texts.map(quoteText)}]::JSON[]) t(json))`,
        );
        expect(found).toEqual(expected);
      },
    ),
    150,
  );
});

test('records survive framing, wherever chunks end', async () => {
  const scratch = project().path('.');
  const record = fc.record({ s: awkward, l: fc.array(fc.record({ t: awkward }), { minLength: 1 }) });
  await check(
    fc.asyncProperty(fc.array(record, { minLength: 1 }), fc.integer({ min: 1, max: 40 }), async (rows, step) => {
      const text = Buffer.from(JSON.stringify({ before: rows, rows }, null, step % 3));
      const chunks = Array.from({ length: Math.ceil(text.length / step) }, (_, index) =>
        text.subarray(index * step, (index + 1) * step),
      );
      const framed = () => syntaxOf(FORMS.framed, ['rows']).reframe(chunks, 'in');
      let columns = [];
      for await (const { seen } of batchesOf(framed(), FORMS.framed, [])) columns = seen;
      expect(await read(framed(), FORMS.framed, columns, scratch, '')).toEqual(rows.map(Object.values));
    }),
    40,
  );
});
