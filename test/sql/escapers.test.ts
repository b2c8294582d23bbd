// Seeded properties of the small parsers and escapers. Where another program reads the text, it is the judge.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { parseDateFormat } from '../../dist/columns/types/date-format.js';
import { expandVariables } from '../../dist/jobs/variables.js';
import { parseAddress } from '../../dist/sources/database/address.js';
import * as oracle from '../../dist/sources/database/oracle/types.js';
import { decode } from '../../dist/sources/database/postgres/types.js';
import { readPredicates } from '../../dist/sources/database/predicates.js';
import { fieldText, readDbfHeader } from '../../dist/sources/shapefile/dbf.js';
import { toWkt } from '../../dist/sources/shapefile/geometry.js';
import { BadShape, readShape } from '../../dist/sources/shapefile/shp.js';
import { Engine } from '../../dist/sql/engine.js';
import { quotePaths, splitStatements } from '../../dist/sql/fragments.js';
import { csvField, shellWord } from '../../dist/support/format.js';
import { quoteName, quoteText } from '../../dist/support/quoting.js';
import { heldSecret } from '../../dist/support/secrets.js';
import { postgresProject } from '../support/database.js';
import { project } from '../support/project.js';
import { awkward, NAMES, sample, TEXTS } from '../support/texts.js';

const engine = await Engine.open({ threads: 1 });
afterAll(() => engine.close());

test("DuckDB reads back each text, name and path, and each statement's end is found", async () => {
  const selects = NAMES.map((name) => `SELECT ${quoteText(name)} AS ${quoteName(name)};`);
  expect(splitStatements(selects.join(' -- ;\n')).statements.map((text) => text.replace(/^-- ;\n/, ''))).toEqual(
    selects,
  );
  // DuckDB takes a backslash in a pattern for the end of a folder.
  const files = NAMES.filter((name) => !(name.includes('\\') && /[*?[]/.test(name)));
  const user = project(Object.fromEntries(files.map((name, index) => [`${index}/${name}`, name])));
  for (const [index, name] of NAMES.entries()) {
    expect([(await engine.describe(selects[index]))[0].name, await engine.rows(selects[index])]).toEqual([
      name,
      [[name]],
    ]);
  }
  for (const [index, name] of files.entries())
    expect(await engine.rows(`SELECT content FROM read_text(${quotePaths([user.path(`${index}/${name}`)])})`)).toEqual([
      [name],
    ]);
});

test('the shell reads back each word, and DuckDB each CSV field', async () => {
  const printed = execFileSync('sh', ['-c', `printf '%s\\0' ${TEXTS.map(shellWord).join(' ')}`], { encoding: 'utf8' });
  expect(printed.split('\0').slice(0, -1)).toEqual(TEXTS);
  const path = project({ 'in.csv': TEXTS.map((text) => `${csvField(text)},x\n`).join('') }).path('in.csv');
  const options = `auto_detect = false, header = false, columns = {a: 'TEXT', b: 'TEXT'}, allow_quoted_nulls = false`;
  expect((await engine.rows(`SELECT a FROM read_csv(${quoteText(path)}, ${options})`)).flat()).toEqual(TEXTS);
});

test("an array that PostgreSQL prints gives its items, and Oracle's texts are standard SQL", async () => {
  const user = await postgresProject('SELECT');
  for (const items of sample(fc.array(fc.option(awkward), { maxLength: 4 }), 60)) {
    const literals = items.map((item) => (item === null ? 'NULL' : oracle.quoteText(item)));
    const [{ text }] = await user.execute(`SELECT ARRAY[${literals}]::text[]::text AS text`);
    expect(await engine.rows(`SELECT ${decode({ type: 'VARCHAR[]' }, quoteText(text)).value}`)).toEqual([[items]]);
  }
});

test("a variable's value is never expanded again, and a URL gives up its password", () => {
  for (const text of NAMES) {
    expect(expandVariables({ a: ['<${V}>$${V}'] }, { V: text }).value).toEqual({ a: [`<${text}>\${V}`] });
    for (const url of [
      `postgres://me:${encodeURIComponent(text)}@db/x`,
      `jdbc:postgresql://db/x?user=me&password=${encodeURIComponent(text)}`,
    ]) {
      const { location, user, password } = parseAddress(url);
      expect([location.replace('postgresql', 'postgres'), user, heldSecret(password)]).toEqual([
        'postgres://db/x',
        'me',
        text,
      ]);
    }
  }
});

test('each predicate keeps its text and its line, among comments', async () => {
  const comments = sample(fc.constantFrom('', '-- a = 1', '# a', '/* a */', '  '), NAMES.length);
  const conditions = NAMES.map((text) => quoteText(text.replaceAll('\n', '')));
  const user = project({ 'p.sql': conditions.map((text, index) => `${comments[index]}\r\n${text};\n`).join('') });
  const found = await readPredicates(user.path('p.sql'));
  expect(found.map(({ line }) => line)).toEqual(conditions.map((_, index) => 2 * index + 2));
  expect(await engine.rows(`SELECT ${found.map(({ condition }) => condition)}`)).toEqual(
    await engine.rows(`SELECT ${conditions}`),
  );
});

test("a date format in Spark's spelling reads the dates that are written in it", async () => {
  const dates = fc.date({ min: new Date('1000-01-01Z'), max: new Date('9999-01-01Z'), noInvalidDate: true });
  for (const [order, mark, date] of sample(
    fc.tuple(fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), fc.constantFrom('', ...'./- ('), dates),
  )) {
    const day = date.toISOString().slice(0, 10);
    const written = (parts) => order.map((index) => parts[index]).join(mark);
    const { strptime, pattern } = parseDateFormat(written(['yyyy', 'MM', 'dd']));
    const text = quoteText(written(day.split('-')));
    const sql = `SELECT regexp_full_match(${text}, ${quoteText(pattern)}), strptime(${text}, ${quoteText(strptime)})::DATE::TEXT`;
    expect(await engine.rows(sql)).toEqual([[true, day]]);
  }
});

test("a shapefile's line gives its points, and one that is cut short is a bad shape", () => {
  const number = fc.double({ noNaN: true, min: 1e-6, max: 1e9 });
  for (const [points, cut] of sample(fc.tuple(fc.array(fc.tuple(number, number), { minLength: 2 }), fc.nat()))) {
    const head = Int32Array.of(3, ...Array(8).fill(0), 1, points.length, 0);
    const bytes = Buffer.concat([head, Float64Array.from(points.flat())].map(({ buffer }) => Buffer.from(buffer)));
    expect(toWkt(readShape(bytes))).toBe(`LINESTRING (${points.map((point) => point.join(' ')).join(', ')})`);
    expect(() => readShape(bytes.subarray(0, cut % bytes.length))).toThrow(BadShape);
  }
});

test('a dBASE record gives each value, whatever the widths and order of its fields', async () => {
  const day = fc.date({ min: new Date('1000-01-01Z'), max: new Date('9999-01-01Z'), noInvalidDate: true });
  const cell = fc.oneof(
    awkward.map((text) => ['C', `${text}.`, `${text}.`]),
    fc.bigInt().map((number) => ['N', String(number), String(number)]),
    day.map((date) => date.toISOString().slice(0, 10)).map((text) => ['D', text.replaceAll('-', ''), text]),
    fc.constantFrom(['L', 't', 'true'], ['L', 'N', 'false'], ['L', '?', null], ['N', '***', null], ['C', ' ', null]),
  );
  for (const cells of sample(fc.array(fc.tuple(cell, fc.nat(40)), { minLength: 1 }))) {
    const fields = cells.map(([[kind, text], padding]) =>
      Buffer.from(kind === 'N' ? ' '.repeat(padding) + text : text + ' '.repeat(padding)),
    );
    const record = Buffer.concat([Buffer.from(' '), ...fields]);
    let rest = Buffer.alloc(32 * (fields.length + 1) + 1);
    rest.writeUInt16LE(rest.length, 8);
    rest.writeUInt16LE(record.length, 10);
    for (const [index, [[kind]]] of cells.entries()) {
      rest.write(`é${index}`, 32 * (index + 1));
      rest.write(kind, 32 * (index + 1) + 11);
      rest[32 * (index + 1) + 16] = fields[index].length;
    }
    const take = (length) => {
      const taken = rest.subarray(0, length);
      rest = rest.subarray(length);
      return taken;
    };
    const header = await readDbfHeader({ take });
    expect(header.fields.map((field) => [field.name, fieldText(record, field, header)])).toEqual(
      cells.map(([[, , value]], index) => [`é${index}`, value]),
    );
  }
});
