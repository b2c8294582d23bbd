import fc from 'fast-check';
import { XMLParser } from 'fast-xml-parser';
import { expect, test } from 'vitest';
import { memory } from '../../../dist/columns/memory.js';
import { KIND, shapeType } from '../../../dist/columns/types/shape.js';
import { ElementShape } from '../../../dist/sources/xml/element-shape.js';
import { Unreadable } from '../../../dist/sources/xml/faults.js';
import { MODES } from '../../../dist/sources/xml/kernel.js';
import { XmlParser } from '../../../dist/sources/xml/parser.js';
import { kindOf, storeValue } from '../../../dist/sources/xml/scalars.js';
import { Shredder } from '../../../dist/sources/xml/shredder.js';
import { InputReader } from '../../../dist/storage/inputs/reader.js';
import { readEach } from '../../support/files.js';

const name = fc.constantFrom('a', 'ab', 'abcd', 'abcde', 'a'.repeat(16), 'a'.repeat(17), 'p:a', 'é.x-1');
const pieces = (...more) =>
  fc.array(
    fc.constantFrom('x', 'é😀', ' ', '&amp;', '&lt;', '&#233;', '&#x20AC;', '>', 'longer than one vector', ...more),
    { maxLength: 4 },
  );
const text = pieces('\n', '\r\n', '"', '] ', '<![CDATA[<]]>', '<!-- < -->').map((parts) => parts.join(''));
const attributes = fc
  .dictionary(fc.constantFrom('k', 'key', 'p:id'), pieces("'"), { maxKeys: 2 })
  .map((map) => Object.entries(map).map(([key, value]) => ` ${key}="${value.join('')}"`));
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(
      name,
      attributes,
      fc.array(fc.oneof({ maxDepth: 4, depthSize: 'large' }, text, tie('element'), tie('element')), { maxLength: 4 }),
    )
    .map(([tag, more, inner]) => `<${tag}${more.join('')}${inner.length > 0 ? `>${inner.join('')}</${tag}>` : '/>'}`),
}));

const cellBytes = (cell) => {
  const [address, length] = memory().words.subarray(cell / 4, cell / 4 + 2);
  return memory().bytes.subarray(address, address + length);
};

const parser = new XmlParser({ isMarked: () => false }, undefined);

/** The rows of the long layout. With little `room`, the kernel pauses after each. */
function ours(bytes, step, room = 2 ** 20) {
  const { kernel } = parser;
  const rows = [];
  function take() {
    for (let row = 0; row < kernel.countRows(); row++) {
      const path = kernel.longPathCells() + 8 * memory().words[kernel.longPicks() / 4 + row];
      const position = kernel.longCells() + 16 * row;
      rows.push([path, position, position + 8].map((cell) => cellBytes(cell).toString()));
    }
    kernel.startBatch(room);
  }
  parser.start();
  kernel.setMode(MODES.gather);
  kernel.startBatch(room);
  for (let at = 0; at < bytes.length; at += step)
    for (const _ of parser.write(bytes.subarray(at, at + step), 'more')) take();
  for (const _ of parser.write(Buffer.alloc(0), 'end')) take();
  take();
  return rows;
}

const reference = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  removeNSPrefix: true,
  parseTagValue: false,
  trimValues: false,
  htmlEntities: true,
});

function* theirs(nodes, xpath, position) {
  const seen = {};
  let pending = '';
  for (const { ':@': more = {}, '#text': value, ...node } of [...nodes, {}]) {
    pending += value ?? '';
    if (value !== undefined) continue;
    if (pending.trim()) yield [xpath, position.join('/'), pending.trim()];
    pending = '';
    for (const [tag, children] of Object.entries(node)) {
      seen[tag] = (seen[tag] ?? 0) + 1;
      const inner = [...position, seen[tag]];
      for (const [key, own] of Object.entries(more)) yield [`${xpath}/${tag}/${key}`, inner.join('/'), own];
      yield* theirs(children, `${xpath}/${tag}`, inner);
    }
  }
}

test('the XML parser agrees with fast-xml-parser, wherever its chunks are cut', () => {
  fc.assert(
    fc.property(element, fc.integer({ min: 1, max: 40 }), fc.constantFrom(0, 2 ** 20), (xml, step, room) => {
      expect(ours(Buffer.from(xml), step, room)).toEqual([...theirs(reference.parse(xml), '', [])]);
    }),
    { seed: 990, numRuns: 500 },
  );
});

function verdict(bytes, step) {
  try {
    return ours(bytes, step);
  } catch (error) {
    expect(error).toBeInstanceOf(Unreadable);
    return 'refused';
  }
}

test('a cut-off document is refused, and a damaged one is judged alike however it is chunked', () => {
  fc.assert(
    fc.property(element, fc.nat(), fc.constantFrom(...Buffer.from('<>&/"! \0]=é')), (xml, place, byte) => {
      const bytes = Buffer.from(xml);
      expect(verdict(bytes.subarray(0, place % bytes.length), 7)).toBe('refused');
      bytes[place % bytes.length] = byte;
      expect(verdict(bytes, 1)).toEqual(verdict(bytes, bytes.length));
    }),
    { seed: 990, numRuns: 1000 },
  );
});

test('no run of markup makes the kernel trap, or depends on how it is chunked', () => {
  const start = '<!DOCTYPE a [<!ENTITY e "<a k=\'&t;\'>x</a>"><!ENTITY t "y"><!ENTITY h "</a><a>">]><a>';
  const markup =
    '<a>|</a>|<a|<b/>|</|/>|>|<| k="|"|\'|=|&e;|&t;|&h;|&|&#|&#x|65|;|<!--|-->|<![CDATA[|]]>|]|<?|?>|<!|\r|\n| |é|\0';
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...markup.split('|')), { maxLength: 8 }), (parts) => {
      const bytes = Buffer.from(`${start}${parts.join('')}</a>`);
      expect(verdict(bytes, 1)).toEqual(verdict(bytes, bytes.length));
    }),
    { seed: 990, numRuns: 3000 },
  );
});

test('the kernel takes a value for the kind, and stores it as the bytes, that JavaScript does', async () => {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
  const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
  const one = fc.constantFrom;
  const whole = joined(one('', '-'), fc.oneof(digits(3), digits(21), fc.bigInt(0n, 10n ** 19n)));
  const day = joined(one('2024', '1900', '0001', '0000'), one('-02', '-12', '-13'), one('-01', '-29', '-31'));
  const time = joined(day, one('T', ' '), one('23:59', '23:59:59', '24:00:00', '00:00:60', '01:02:03.25'));
  const values = [
    [KIND.short, whole],
    [KIND.short | KIND.long, whole],
    [KIND.float, fc.oneof(whole, joined(whole, one('.'), digits(18)), fc.double({ min: -1e6, max: 1e6 }).map(String))],
    [KIND.boolean, one('true', 'false', 'True', 'falsey', '1')],
    [KIND.date, day],
    [KIND.timestamp, time],
    [KIND.instant, joined(time, one('Z', '', '+02', '-0230', '+14:00', '+15:00', '+2'))],
  ];
  for (const [kinds, texts] of values) {
    for (const value of fc.sample(texts, { seed: 990, numRuns: 300 })) {
      const [root, expected] = [new ElementShape(), new ElementShape()];
      root.field('v').widen(kinds);
      expected.widen(kinds | kindOf(value));
      const shredder = new Shredder(root, { record: 'r' }, new InputReader(), () => undefined);
      await shredder.documents.stream([Buffer.from(`<r><v>${value}</v></r>`)]).next();
      expect(root.field('v').kinds, value).toBe(expected.kinds);
      const [cells] = shredder.batch('file')?.leaves ?? [];
      const into = shredder.documents.parser.kernel.takeValue(16);
      if (cells) {
        const stored = memory().bytes.subarray(into, into + storeValue(value, shapeType(expected), into));
        expect(cellBytes(cells.address), value).toEqual(stored);
      }
      shredder.documents.parser.close();
    }
  }
});

test('records of any shape come back with each value in its place', async () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('x', 'y z', '', null),
      fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), tie('tree')), { minLength: 1, maxLength: 3 }),
    ),
  }));
  const write = (tag, inner) =>
    inner === null
      ? `<${tag} x:nil="true"/>`
      : `<${tag}>${Array.isArray(inner) ? inner.map((child) => write(...child)).join('') : inner}</${tag}>`;
  const named = (inner, tag) =>
    Array.isArray(inner) ? inner.flatMap(([own, child]) => (own === tag ? [child] : [])) : [];

  /** What `inner` should come back as, given `all` the elements at its place. */
  function expected(inner, all) {
    if (inner === null || !all.some(Array.isArray)) return inner;
    const isText = (other) => typeof other === 'string' && other !== '';
    const struct = all.some(isText) ? { _VALUE: isText(inner) ? inner : null } : {};
    for (const tag of ['a', 'b', 'c']) {
      const others = all.map((other) => named(other, tag));
      const items = named(inner, tag).map((child) => expected(child, others.flat(1)));
      const isList = others.some(({ length }) => length > 1);
      if (others.some(({ length }) => length > 0)) struct[tag] = items.length === 0 ? null : isList ? items : items[0];
    }
    return struct;
  }

  const documents = fc.sample(fc.array(tree, { minLength: 2, maxLength: 6 }), { seed: 990, numRuns: 25 });
  const records = documents.map((trees) => trees.map((inner) => [['a', inner]]));
  const cases = records.map((all) => [
    `<all>${all.map((record) => write('r', record)).join('')}</all>`,
    { record: 'r' },
  ]);
  const found = await readEach('xml', { ...cases });
  expect(Object.values(found).map(({ rows, error }) => error ?? rows)).toEqual(
    records.map((all) => all.map((record) => expected(record, all))),
  );
});
