import type { InputReader } from '../../storage/inputs/reader.js';
import { MEGABYTE } from '../../support/format.js';
import { at, groupBy } from '../../support/lists.js';
import { type Guess, guessColumns, guessDoubt, openGuess, widerGuess } from '../../table/guess.js';
import { documentsToSample } from '../files/chunks.js';
import { firstRecords, type PartText, readPart } from '../files/parts.js';
import { type PlanContext, rawColumn } from '../source.js';
import { readForm, syntaxOf } from './read.js';
import type { CsvSettings } from './settings.js';
import type { Survey } from './survey.js';

/** Types are guessed from the starts of a few files. Every later value is checked as it is converted. */
const SAMPLED_FILES = 8;
const SAMPLE_BYTES = MEGABYTE;
const LIMITS = { bytes: 129 * MEGABYTE, rows: 20_000 };

export async function sampleGuesses(
  { documents, forms, names }: Survey,
  settings: CsvSettings,
  reader: InputReader,
  { engine, scratch, thorough, earlier = [] }: PlanContext,
): Promise<{ guesses: Guess[]; rowsPerByte: number }> {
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
  const warn = (): void => undefined;
  const context = { scratch, columns: names.map((name) => ({ name })), groupBy: [], limits: LIMITS, warn };
  const chosen = thorough ? documents : documentsToSample(documents, SAMPLED_FILES);
  for (const [position, alike] of groupBy(chosen, ({ form }) => form)) {
    const form = at(forms, position);
    const texts = alike.map((document) => {
      const whole = readPart(document, syntaxOf(form), reader, warn);
      const text = thorough ? whole : firstRecords(whole, syntaxOf(form), Math.ceil(SAMPLE_BYTES / chosen.length));
      return { ...text, bytes: counted(text) };
    });
    for await (const batch of readForm(texts, form, settings.null_values, context)) {
      const seen = await guessColumns(
        engine,
        batch.relation,
        names.map((_, index) => rawColumn(index)),
        candidates,
      );
      guesses = guesses.map((guess, index) => widerGuess(guess, at(seen, index)));
      rows += batch.rows;
    }
  }
  // 1.234 is a fraction, unless the file shows that it comes from where it may be a thousand.
  const mayGroupByPoints = decimal === ',' || delimiters.includes(';') || guesses.some(([first]) => first === 'comma');
  return {
    guesses: guesses.map((guess, index) => {
      const own = mayGroupByPoints ? guess : guess.filter((name) => !/pointOrThousands|commaGroupedInteger/.test(name));
      const before = earlier[index]?.guess;
      // What is stored as text cannot be read as anything else now.
      return !before || before[0] === 'empty' ? own : guessDoubt(before) ? [] : widerGuess(before, own);
    }),
    rowsPerByte: rows / (bytes || 1),
  };
}
