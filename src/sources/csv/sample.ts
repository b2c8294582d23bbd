import { type Guess, guessDoubt, guessedType, isAnyText, openGuess, widerGuess } from '../../columns/types/guess.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { MEGABYTE } from '../../support/format.js';
import { at, groupBy } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { SourceColumn } from '../column.js';
import type { ReadContext } from '../context.js';
import { documentsToSample } from '../files/chunks.js';
import { firstRecords, type PartText, readPart } from '../files/parts.js';
import { guessInSteps, type Sampling, silently } from './guessing.js';
import { syntaxOf } from './read.js';
import { doubtAcrossFiles } from './unsettled.js';

/** Types are guessed from the starts of a few files. Every later value is checked as it is converted. */
const SAMPLE_BYTES = MEGABYTE;
const THOUSANDS = 'pointOrThousands';
const HELD_BYTES = 8 * MEGABYTE;

export async function sampleGuesses(sampling: Sampling): Promise<{ guesses: Guess[]; rowsPerByte: number }> {
  const { survey, settings, reader, context, warn } = sampling;
  const { documents, forms } = survey;
  const { names } = survey.united;
  const { infersFromAll, earlier = [] } = context;
  const delimiters = forms.map(({ dialect }) => dialect.delimiter);
  const { decimal, date_format: dateFormats = [] } = settings;
  const candidates = openGuess({ decimal, dateFormats, isCommaSeparated: delimiters.includes(',') });
  let guesses = names.map(() => candidates);
  let [rows, bytes] = [0, 0];
  async function* counted(text: PartText): AsyncGenerator<Buffer> {
    for await (const chunk of text.bytes) {
      bytes += chunk.length;
      yield chunk;
    }
  }
  const few = documentsToSample(documents);
  const chosen = infersFromAll ? documents : few;
  for (const [position, alike] of groupBy(chosen, ({ form }) => form)) {
    const form = at(forms, position);
    const texts = alike.map((document) => {
      const whole = readPart(document, syntaxOf(form), reader, silently);
      const text = infersFromAll ? whole : firstRecords(whole, syntaxOf(form), Math.ceil(SAMPLE_BYTES / chosen.length));
      return { ...text, bytes: counted(text) };
    });
    for await (const step of guessInSteps(texts, form, { names, candidates, stepBytes: HELD_BYTES }, sampling)) {
      guesses = guesses.map((guess, index) => widerGuess(guess, at(step.seen, index)));
      rows += step.rows;
    }
  }
  // 1.234 is a fraction, unless the file shows that it comes from where it may be a thousand.
  const mayGroupByPoints = decimal === ',' || delimiters.includes(';') || guesses.some(hasDecimalCommas);
  if (!mayGroupByPoints) guesses = guesses.map(preferPoints);
  guesses = await doubtAcrossFiles(guesses, few, sampling);
  return {
    guesses: guesses.map((guess, index) => goOn(earlier[index], guess, dateFormats, warn)),
    rowsPerByte: rows / (bytes || 1),
  };
}

function hasDecimalCommas([first]: Guess): boolean {
  return first === 'comma' || first === 'commaGrouped';
}

function hasDoubtfulMark([first]: Guess): boolean {
  return first === THOUSANDS || first === 'commaOrThousands';
}

/** The doubt goes last, where only `lateDoubts` sees it. */
function preferPoints(guess: Guess): Guess {
  const sure = guess.filter((name) => name !== THOUSANDS && name !== 'commaGroupedInteger');
  return guess.includes(THOUSANDS) ? [...sure, THOUSANDS] : sure;
}

/** For decimal commas that the sample did not show. */
export function lateDoubts(columns: ReadContext['columns']): string[] {
  if (!columns.some(({ guess = [] }) => hasDecimalCommas(guess))) return [];
  return columns
    .filter(({ guess = [], declared = '' }) => {
      if (guess[0] === 'point') return guess.includes(THOUSANDS);
      const showedNoMark = guess.includes('point') && guess.includes('comma');
      return showedNoMark && /^(DOUBLE|FLOAT|DECIMAL)/.test(declared);
    })
    .map(
      ({ name }) =>
        `in "${name}", a value like 1.234 is read as a fraction, though another column has decimal commas. Set "decimal".`,
    );
}

/** The guess for a column that already has rows in the table. */
function goOn(earlier: SourceColumn | undefined, own: Guess, stated: readonly string[], warn: Warn): Guess {
  const before = earlier?.guess;
  if (!before || before[0] === 'empty') return own;
  // Any remark on it was made when it became text.
  if (isAnyText(before)) return [];
  if (stated.includes(own[0] ?? '') && guessedType(own) === earlier.type) return own;
  if (!guessDoubt(before)) {
    const both = widerGuess(before, own);
    // Another program may have written this file, with another decimal mark.
    if (hasDoubtfulMark(own) && guessedType(both) !== TEXT) {
      warn(
        `in "${earlier.name}", the new values may be fractions or not, and are read with the decimal mark of the rows already loaded. Set "decimal" to confirm that.`,
      );
    }
    return both;
  }
  if (guessedType(own) === TEXT) return widerGuess(before.slice(0, 1), own);
  warn(
    `"${earlier.name}" stays text, as it is in the rows already loaded. To give it a type, load them all again, with --full-refresh.`,
  );
  return [];
}
