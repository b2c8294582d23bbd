// Finds the notations that fit all of a column's values. Patterns settle most, and DuckDB is asked about the rest.

import { fits, type Guess } from '../columns/types/guess.js';
import { notation } from '../columns/types/notations.js';
import { TEXT } from '../columns/types/stored-types.js';
import { at } from '../support/lists.js';
import { oncePerKey } from '../support/once.js';
import { quoteText } from '../support/quoting.js';
import type { Engine } from './engine.js';

/** What SQL's `trim` cuts. */
const SPACES = /^\p{Zs}+|\p{Zs}+$/gu;

/** Patterns are written for DuckDB, which spells a code point otherwise. */
const wholeMatch = oncePerKey((pattern: string | undefined) =>
  pattern ? new RegExp(`^(?:${pattern.replace(/(?<!\\)\\x\{/g, '\\u{')})$`, 'u') : undefined,
);

/** For each column, given as its different texts, those of the `candidates` that fit them all. */
export async function guessColumns(
  engine: Engine,
  columns: readonly (readonly string[])[],
  candidates: Guess,
): Promise<Guess[]> {
  const cells = columns.map((texts) => texts.map(trimmed).filter(Boolean));
  const guesses = cells.map((): Guess => []);
  for (const name of candidates) {
    const form = notation(name);
    const [pattern, sure] = [form.pattern, form.type === TEXT ? form.pattern : form.sure].map(wholeMatch);
    const likely = cells.map((texts) => texts.every((text) => pattern?.test(text)));
    const unsure = cells.flatMap((texts, position) =>
      likely[position] ? texts.flatMap((cell) => (sure?.test(cell) ? [] : { position, cell })) : [],
    );
    const failed = new Set(unsure.length > 0 ? await failingColumns(engine, name, unsure) : []);
    for (const [position, isLikely] of likely.entries())
      if (isLikely && !failed.has(position)) at(guesses, position).push(name);
  }
  return guesses;
}

/** The pattern is slow, and most texts start and end with a visible ASCII character. */
function trimmed(text: string): string {
  const isVisible = (code: number): boolean => code > 0x20 && code < 0x7f;
  return isVisible(text.charCodeAt(0)) && isVisible(text.charCodeAt(text.length - 1)) ? text : text.replace(SPACES, '');
}

/** The notations, after the one that a column has, that fit all these texts. */
export async function widerNeeds(engine: Engine, texts: readonly string[], guess: Guess = []): Promise<Guess> {
  return at(await guessColumns(engine, [texts], guess.slice(1)), 0);
}

async function failingColumns(engine: Engine, name: string, cells: readonly object[]): Promise<number[]> {
  const form = notation(name);
  const rows = await engine.rows<[number]>(`
    SELECT DISTINCT position
    FROM (SELECT unnest(from_json(${quoteText(JSON.stringify(cells))}, '[{"position": "INTEGER", "cell": "VARCHAR"}]'), recursive := true))
    WHERE (${fits(form, 'cell', `TRY_CAST(${form.plain?.('cell') ?? 'cell'} AS ${form.type})`)}) IS NOT TRUE`);
  return rows.flat();
}
