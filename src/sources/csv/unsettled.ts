// A column has one notation, so one file's `1.5` or `13/02/2024` would decide what another's `1.250` or `01/02/2024` means.
import { type Guess, guessDoubt, widerGuess } from '../../columns/types/guess.js';
import { inputLabel } from '../../storage/inputs/input.js';
import { MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { type Document, readPart } from '../files/parts.js';
import { guessInSteps, type Sampling, silently } from './guessing.js';
import { syntaxOf } from './read.js';
import type { CsvSettings } from './settings.js';

/** A file is read in steps, until its own values have settled every column. */
const STEP_BYTES = MEGABYTE / 4;
const MOST_STEPS = 16;

/** Values that fit these read the same in every notation, and so settle nothing. */
const NEUTRAL = ['empty', 'integer'];

/** The other ways to read values that fit the notation, in a file with this delimiter. */
function doubtsOf([name = '']: Guess, delimiter: string, { decimal }: CsvSettings): string[] {
  if (/^(day|month)First/.test(name)) return ['dayOrMonth'];
  if (decimal || /Or[A-Z]/.test(name)) return [];
  if (name.startsWith('comma')) return ['pointOrThousands', 'commaOrThousands'];
  if (!name.startsWith('point')) return [];
  return [...(delimiter === ';' ? ['pointOrThousands'] : []), ...(name === 'point' ? [] : ['commaOrThousands'])];
}

/** Warns of each file that only others settle. If none of those has its delimiter, the column stays text. */
export async function doubtAcrossFiles(
  guesses: readonly Guess[],
  documents: readonly Document[],
  sampling: Sampling,
): Promise<Guess[]> {
  const { survey, settings, context, warn } = sampling;
  const delimiterOf = ({ form }: Document): string => at(survey.forms, form).dialect.delimiter;
  const delimiters = [...new Set(documents.map(delimiterOf))];
  const open = guesses.flatMap((guess, position) =>
    delimiters.some((delimiter) => doubtsOf(guess, delimiter, settings).length > 0) ? position : [],
  );
  const settled = [...guesses];
  if (documents.length < 2 || open.length === 0) return settled;

  const files: { file: string; delimiter: string; own: Guess[] }[] = [];
  for (const document of documents) {
    const delimiter = delimiterOf(document);
    const columns = open.map((position) => ({
      name: at(survey.united.names, position),
      guess: [...NEUTRAL, ...doubtsOf(at(guesses, position), delimiter, settings)],
    }));
    files.push({ file: inputLabel(document.input), delimiter, own: await ownGuesses(document, columns, sampling) });
  }
  for (const [index, position] of open.entries()) {
    const name = at(survey.united.names, position);
    const settling = new Set(files.flatMap(({ own, delimiter }) => (at(own, index).length === 0 ? delimiter : [])));
    const unsettled = files.filter(({ own }) => guessDoubt(at(own, index)));
    // A declared type stands, and so does that of rows already loaded.
    const isFixed = context.declared.includes(name.toLowerCase()) || context.earlier?.[position]?.guess;
    const staysText = !isFixed && unsettled.some(({ delimiter }) => !settling.has(delimiter));
    if (staysText) settled[position] = [];
    const outcome = staysText ? 'so the column stays text' : 'so it is read like the other files';
    for (const { file, own } of unsettled) {
      const message = `its own values do not settle "${name}", ${outcome}: ${guessDoubt(at(own, index))}`;
      warn({ file, message });
    }
  }
  return settled;
}

/** For each column, those of its notations that fit the document's values. */
async function ownGuesses(
  document: Document,
  columns: readonly { name: string; guess: Guess }[],
  sampling: Sampling,
): Promise<Guess[]> {
  const form = at(sampling.survey.forms, document.form);
  const text = readPart(document, syntaxOf(form), sampling.reader, silently);
  const names = columns.map(({ name }) => name);
  let guesses = columns.map(({ guess }) => guess);
  const candidates = [...new Set(guesses.flat())];
  let steps = 0;
  for await (const { seen } of guessInSteps([text], form, { names, candidates, stepBytes: STEP_BYTES }, sampling)) {
    guesses = guesses.map((guess, index) => widerGuess(guess, at(seen, index)));
    if (++steps === MOST_STEPS || !guesses.some(guessDoubt)) break;
  }
  return guesses;
}
