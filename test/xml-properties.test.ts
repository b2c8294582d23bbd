import fc from 'fast-check';
import { XMLParser } from 'fast-xml-parser';
import { expect, test } from 'vitest';
import { XmlParser } from '../dist/sources/xml/parser.js';
import { Unreadable } from '../dist/sources/xml/syntax.js';

const name = fc.constantFrom('a', 'ab', 'abcd', 'abcde', 'p:a', 'é.x-1');
const pieces = (...more) =>
  fc.array(fc.constantFrom('x', 'é😀', ' ', '&amp;', '&lt;', '&#233;', '>', ...more), { maxLength: 4 });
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

function ours(bytes, step) {
  const [rows, position] = [[], []];
  const add = (path, source, start, end) => rows.push([path.xpath, position.join('/'), source.text(start, end)]);
  const handler = {
    open: (path) => position.push(path.count),
    close: () => position.pop(),
    text: add,
    attribute: (tag, ...value) => add(tag.path, ...value),
  };
  const parser = new XmlParser(handler, undefined);
  parser.start();
  for (let at = 0; at < bytes.length; at += step) parser.write(bytes.subarray(at, at + step), false);
  parser.write(Buffer.alloc(0), true);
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
    fc.property(element, fc.integer({ min: 1, max: 40 }), (xml, step) => {
      expect(ours(Buffer.from(xml), step)).toEqual([...theirs(reference.parse(xml), '', [])]);
    }),
    { seed: 990, numRuns: 500 },
  );
});

test('a cut-off document is refused, and a damaged one is judged alike however it is chunked', () => {
  const verdict = (bytes, step) => {
    try {
      return ours(bytes, step);
    } catch (error) {
      expect(error).toBeInstanceOf(Unreadable);
      return 'refused';
    }
  };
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
