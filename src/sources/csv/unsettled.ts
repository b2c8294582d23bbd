// A column has one notation, so one file's `1.5` or `13/02/2024` would decide what another's `1.250` or `01/02/2024` means.
import { gatherTyped } from '../../columns/row-buffer.js';
import { onlyLeaf, textsOf } from '../../columns/series.js';
import { type Guess, guessDoubt, widerGuess } from '../../columns/types/guess.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { guessColumns } from '../../sql/guess-columns.js';
import { inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { PlanContext } from '../context.js';
import { type Document, readPart } from '../files/parts.js';
import { readForm, SAMPLE_LIMITS, syntaxOf } from './read.js';
import type { CsvSettings } from './settings.js';
import type { Survey } from './survey.js';

/** A file is read in steps, until its own values have settled every column. */
const STEP_BYTES = MEGABYTE / 4;
const MOST_STEPS = 16;

/** Values that fit these read the same in every notation, and so settle nothing. */
const NEUTRAL = ['empty', 'integer'];

interface Reading {
  survey: Survey;
  settings: CsvSettings;
  reader: InputReader;
  context: PlanContext;
  warn: Warn;
}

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
  reading: Reading,
): Promise<Guess[]> {
  const { survey, settings, context, warn } = reading;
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
      name: at(survey.names, position),
      guess: [...NEUTRAL, ...doubtsOf(at(guesses, position), delimiter, settings)],
    }));
    files.push({ file: inputLabel(document.input), delimiter, own: await ownGuesses(document, columns, reading) });
  }
  for (const [index, position] of open.entries()) {
    const name = at(survey.names, position);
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
  { survey, settings, reader, context }: Reading,
): Promise<Guess[]> {
  const form = at(survey.forms, document.form);
  // Whoever reads the records will warn.
  const warn = (): void => undefined;
  const batches = readForm([readPart(document, syntaxOf(form), reader, warn)], form, settings.null_values, {
    columns: columns.map(({ name }) => ({ name, spelling: 'text' })),
    limits: SAMPLE_LIMITS,
    warn,
  });
  let guesses = columns.map(({ guess }) => guess);
  const candidates = [...new Set(guesses.flat())];
  let steps = 0;
  const types = columns.map(() => TEXT);
  for await (const held of gatherTyped(batches, types, STEP_BYTES)) {
    const seen = await guessColumns(context.engine, held.columns.map(onlyLeaf).map(textsOf), candidates);
    guesses = guesses.map((guess, index) => widerGuess(guess, at(seen, index)));
    if (++steps === MOST_STEPS || !guesses.some(guessDoubt)) break;
  }
  return guesses;
}
