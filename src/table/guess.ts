import type { Engine } from './engine.js';
import { checked, matches, PATTERNS, type Reading, sameFloat } from './reading.js';
import { TEXT } from './types.js';

/** Narrowest first. `EMPTY` is a column with no value yet, which is stored as text. */
const GUESSES = ['EMPTY', 'BOOLEAN', 'BIGINT', 'DOUBLE', 'DATE', 'TIMESTAMP', 'TIMESTAMPTZ', 'VARCHAR'] as const;

/** The type inferred for a column of text. */
export type Guess = (typeof GUESSES)[number];

// No leading zero, and neither a long id nor a code like 12E5.
const QUANTITY = String.raw`-?(0|[1-9]\d{0,14}|(0|[1-9]\d*)?\.\d+([eE][-+]?\d+)?|[1-9][eE][-+]\d+)`;

export function isGuess(type: string): type is Guess {
  return GUESSES.some((guess) => guess === type);
}

export function guessedType(guess: Guess): string {
  return guess === 'EMPTY' ? TEXT : guess;
}

/** Stricter than reading a declared type: text like `007` or `+44` is not taken for a number. */
export function guessReading(raw: string, guess: Guess): Reading {
  if (guess === TEXT) return { value: raw };
  if (guess === 'EMPTY') return { value: raw, misfit: () => `(${raw} <> '') IS TRUE` };
  const text = `nullif(${raw}, '')`;
  const { DAY, TIME, ZONE } = PATTERNS;
  return checked(text, `TRY_CAST(${raw} AS ${guess})`, (value) => {
    switch (guess) {
      case 'BOOLEAN':
        return `lower(${raw}) IN ('true', 'false')`;
      case 'BIGINT':
        return `CAST(${value} AS VARCHAR) = ${raw}`;
      case 'DOUBLE':
        return `${matches(raw, QUANTITY)} AND ${sameFloat(raw, value, guess)}`;
      case 'DATE':
        return matches(raw, DAY);
      case 'TIMESTAMP':
        return matches(raw, DAY + TIME);
      case 'TIMESTAMPTZ':
        return matches(raw, DAY + TIME + ZONE);
    }
  });
}

/** The narrowest guess that may hold the values of both. */
export function widerGuess(one: Guess, other: Guess): Guess {
  if (one === other || other === 'EMPTY') return one;
  if (one === 'EMPTY') return other;
  return [one, other].every((guess) => guess === 'BIGINT' || guess === 'DOUBLE') ? 'DOUBLE' : TEXT;
}

/** For each of a relation's text `columns`, the narrowest guess that fits all its values. */
export async function guessColumns(engine: Engine, relation: string, columns: readonly string[]): Promise<Guess[]> {
  const candidates = GUESSES.filter((guess) => guess !== 'EMPTY' && guess !== TEXT);
  const tests = candidates.map((guess) => {
    const { value, misfit } = guessReading('cell', guess);
    return `WHEN NOT bool_or(${misfit?.(value)}) THEN '${guess}'`;
  });
  const rows = await engine.rows<[bigint, Guess]>(`
    SELECT position, CASE ${tests.join(' ')} ELSE '${TEXT}' END
    FROM (
      SELECT DISTINCT unnest(range(${columns.length})) AS position, unnest([${columns.join(', ')}]) AS cell
      FROM ${relation}
    )
    WHERE cell <> '' GROUP BY position`);
  const guesses = new Map(rows.map(([position, guess]) => [Number(position), guess]));
  return columns.map((_, position) => guesses.get(position) ?? 'EMPTY');
}
