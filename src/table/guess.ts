import { at } from '../support/lists.js';
import type { Engine } from './engine.js';
import { NOTATIONS, type Notation, notation } from './notations.js';
import { matches, parseText, type Reading } from './reading.js';
import { isExactNumber, isFloat, isTemporal, TEXT } from './types.js';

/** A list of more outgrows the driver's memory. */
const COLUMNS_AT_ONCE = 1000;

/** The notations that fit all values seen so far of a column of text, by name. The first is used; with none, it is text. */
export type Guess = string[];

/** For text that a program wrote. */
export const PLAIN: Guess = ['empty', 'boolean', 'integer', 'point', 'date', 'timestamp', 'instant'];

/** No notation can fit a value that does not start so. */
const TYPED_START = String.raw`(?is)[-.\d].*|true|false|[a-z]{3,9}[ ,.-]+\d.*`;

/** The notations that a file's settings allow. `isCommaSeparated` files have lists in their fields as often as fractions, and no 1.234 for a thousand. */
export function openGuess(settings: {
  decimal?: string;
  dateFormats: readonly string[];
  isCommaSeparated: boolean;
}): Guess {
  const { decimal, dateFormats, isCommaSeparated } = settings;
  const isRuledOut = (name: string): boolean =>
    (decimal !== undefined &&
      (/Or(Thousands|List)/.test(name) || name.startsWith(decimal === '.' ? 'comma' : 'point'))) ||
    (name === 'commaOrList' && !isCommaSeparated) ||
    (name.startsWith('commaGrouped') && isCommaSeparated && decimal === undefined) ||
    (dateFormats.length > 0 && /^(day|month)/.test(name));
  const [empty = '', ...others] = Object.keys(NOTATIONS).filter((name) => !isRuledOut(name));
  return [empty, ...dateFormats, ...others];
}

function chosen([first]: Guess): Notation | undefined {
  return first === undefined ? undefined : notation(first);
}

export function guessedType(guess: Guess): string {
  return chosen(guess)?.type ?? TEXT;
}

/** Why a column that looks typed stays text, if it does. */
export function guessDoubt(guess: Guess): string | undefined {
  return chosen(guess)?.doubt;
}

/** The guess for the values of both. */
export function widerGuess(one: Guess, other: Guess): Guess {
  return one.filter((name) => other.includes(name));
}

/** Stricter than reading a declared type: text like `007` or `+44` is not taken for a number. */
export function guessReading(raw: string, guess: Guess): Reading {
  const form = chosen(guess);
  if (!form) return { value: raw };
  const text = `nullif(trim(${raw}), '')`;
  // DuckDB's casts of numbers pass over spaces by themselves.
  const value =
    form.type === TEXT ? raw : `TRY_CAST(${form.surely ? raw : (form.plain?.(text) ?? text)} AS ${form.type})`;
  return {
    value,
    misfit: (
      read,
    ) => `CASE WHEN ${raw} IS NULL THEN false ${form.surely ? `WHEN ${form.surely(raw, read)} THEN false` : ''}
      ELSE ${text} IS NOT NULL AND (${fits(form, text, read)}) IS NOT TRUE END`,
  };
}

function fits({ pattern, plain, holds }: Notation, text: string, value: string): string {
  const conditions = [pattern && matches(text, pattern), `${value} IS NOT NULL`, holds?.(plain?.(text) ?? text, value)];
  return conditions.filter(Boolean).join(' AND ');
}

/** Whether `1.5` or `2024-02-01`, as a value of `type`, means in all these notations what it does to DuckDB. */
export function readsPlainly(type: string, notations: readonly string[]): boolean {
  return notations.every((name) => {
    const other = notation(name);
    return isTemporal(type) ? !(isTemporal(other.type) && other.plain) : !name.startsWith('comma');
  });
}

/** Reads text as a declared type. Values in one of the `notations` of that kind of type are understood too. */
export function declaredReading(raw: string, type: string, notations: readonly string[]): Reading {
  if (type === TEXT || type === 'BLOB') return parseText(type === TEXT ? raw : `nullif(${raw}, '')`, type);
  const isAlike = (other: string): boolean =>
    isTemporal(type) ? isTemporal(other) : (isExactNumber(type) || isFloat(type)) && /BIGINT|DOUBLE/.test(other);
  // Files that quote every field write a missing number as "".
  const text = `CASE WHEN ${raw} = '' OR ${raw} LIKE ' %' OR ${raw} LIKE '% ' THEN nullif(trim(${raw}), '') ELSE ${raw} END`;
  const rewrites = notations.map(notation).flatMap(({ type: other, pattern, plain }) => {
    return pattern && plain && isAlike(other) ? `CASE WHEN ${matches(text, pattern)} THEN ${plain(text)} END` : [];
  });
  return parseText(rewrites.length > 0 ? `coalesce(${rewrites.join(', ')}, ${text})` : text, type);
}

/** For each of a relation's text `columns`, those of the `candidates` that fit all its values. */
export async function guessColumns(
  engine: Engine,
  relation: string,
  columns: readonly string[],
  candidates: Guess,
): Promise<Guess[]> {
  if (columns.length > COLUMNS_AT_ONCE) {
    const first = await guessColumns(engine, relation, columns.slice(0, COLUMNS_AT_ONCE), candidates);
    return [...first, ...(await guessColumns(engine, relation, columns.slice(COLUMNS_AT_ONCE), candidates))];
  }
  const hasOwnFormat = candidates.some((name) => !NOTATIONS[name]);
  await engine.run(`CREATE OR REPLACE TEMP TABLE __parquetry_cells AS
    WITH cells AS MATERIALIZED (
      SELECT DISTINCT position, trim(cell) AS cell
      FROM (SELECT unnest(range(${columns.length})) AS position, unnest([${columns.join(', ')}]) AS cell FROM ${relation})
      WHERE trim(cell) <> ''
    ), words AS (
      SELECT DISTINCT position FROM cells WHERE NOT ${hasOwnFormat ? "regexp_matches(cell, '[0-9]|(?i)true|false')" : matches('cell', TYPED_START)}
    )
    SELECT * FROM cells ANTI JOIN words USING (position) UNION ALL SELECT position, NULL FROM words`);
  // Patterns come first, since most columns match few, and the full tests are slow to prepare.
  const likely = await fitting(engine, candidates, ({ pattern }) => (pattern ? matches('cell', pattern) : 'true'));
  const left = candidates.filter(
    (name) => name !== 'empty' && [...likely.values()].some((guess) => guess.includes(name)),
  );
  const sure = await fitting(engine, left, (form) =>
    fits(form, 'cell', `TRY_CAST(${form.plain?.('cell') ?? 'cell'} AS ${form.type})`),
  );
  await engine.run('DROP TABLE __parquetry_cells');
  return columns.map((_, position) => sure.get(position) ?? candidates);
}

/** By position, the candidates that pass a test on every cell. A column with no cell is absent. */
async function fitting(
  engine: Engine,
  candidates: Guess,
  test: (form: Notation) => string,
): Promise<Map<number, Guess>> {
  const tests = candidates.map((name) => `bool_and(cell IS NOT NULL AND (${test(notation(name))}) IS TRUE)`);
  const rows = await engine.rows<[bigint, boolean[]]>(
    `SELECT position, [${tests.join(', ')}] FROM __parquetry_cells GROUP BY position`,
  );
  return new Map(
    rows.map(([position, passes]) => [Number(position), candidates.filter((_, index) => at(passes, index))]),
  );
}

/** The notations, after the one that a column has, that fit all text of a relation's column. */
export async function widerNeeds(engine: Engine, relation: string, column: string, guess: Guess = []): Promise<Guess> {
  const candidates = guess.slice(1);
  return candidates.length > 0 ? at(await guessColumns(engine, relation, [column], candidates), 0) : [];
}
