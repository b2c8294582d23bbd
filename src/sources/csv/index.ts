import { createReadStream } from 'node:fs';
import { assertUnchanged, findInputs, needFor } from '../../storage/inputs.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, MEGABYTE } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { type Guess, guessColumns, guessedType, guessReading, widerGuess } from '../../table/guess.js';
import { parseText } from '../../table/reading.js';
import { assertDistinctNames, TEXT } from '../../table/types.js';
import { taskCount } from '../sizing.js';
import { type PlanContext, rawColumn, type Source } from '../source.js';
import type { Dialect } from '../spool/scanner.js';
import { spool, type TextInput } from '../spool/spool.js';
import { type Body, findBody, findDelimiter, findHeader, readHead } from './head.js';
import { advance, cutRanges, type Range } from './ranges.js';
import type { CsvSettings } from './settings.js';

/** Types are guessed from the starts of this many ranges. Every later value is checked as it is converted. */
const SAMPLES = 4;
const SAMPLE_BYTES = MEGABYTE / 4;
const SAMPLE_LIMITS = { bytes: 129 * MEGABYTE, rows: 20_000 };

export const source: Source<CsvSettings, Dialect, Range[]> = {
  async plan(settings, context) {
    const { dialect, bodies, names, warnings } = await surveyFiles(settings);
    const bytes = sum(bodies, ({ file, start }) => file.bytes - start);
    const size = Math.ceil(bytes / taskCount(bytes, context.workers)) || 1;
    const ranges: Range[] = [];
    for (const body of bodies) {
      context.signal.throwIfAborted();
      ranges.push(...(await cutRanges(body, dialect, size)));
    }
    const { guesses, rowsPerByte } = await sample(ranges, dialect, names, context);
    return {
      columns: names.map((name, position) => {
        const guess = at(guesses, position);
        return { name, type: guessedType(guess), from: 'text', guess };
      }),
      shared: dialect,
      needs: bodies.map(({ file }) => needFor(file)),
      chunks: pack(ranges, size, ({ start, end }) => end - start).map((work) => ({ label: label(work), work })),
      total: { rows: Math.round(bytes * rowsPerByte), trust: 'estimate' },
      warnings,
    };
  },

  read: (dialect, ranges, context) => spool(ranges.map(toInput), dialect, context),

  decoder: () => (column, raw, declared) => {
    if (!declared) return guessReading(raw, column.guess ?? TEXT);
    // Files that quote every field write a missing number as "".
    return parseText(declared === TEXT ? raw : `nullif(${raw}, '')`, declared);
  },
};

async function surveyFiles(
  settings: CsvSettings,
): Promise<{ dialect: Dialect; bodies: Body[]; names: string[]; warnings: string[] }> {
  const { quote, columns } = settings;
  const bodies: Body[] = [];
  const warnings: string[] = [];
  let form: { dialect: Dialect; header: boolean; found: boolean | undefined } | undefined;
  const files = await findInputs(settings.path);
  for (const file of files) {
    const head = await readHead(file);
    const dialect = form?.dialect ?? { delimiter: settings.delimiter ?? findDelimiter(head, quote), quote };
    if (dialect.delimiter === quote) throw new ParquetryError('"delimiter" and "quote" are the same. Change one.');
    const found = form ? form.found : findHeader(head, dialect, columns);
    const header = settings.header ?? found ?? !columns;
    const body = findBody(head, dialect, header, settings);
    if (!body) {
      warnings.push(`${file.path} is empty.`);
      continue;
    }
    form ??= { dialect, header, found };
    bodies.push(body);
    assertSameHeader(at(bodies, 0), body);
  }
  const names = columns ?? bodies[0]?.names;
  if (!names)
    throw new ParquetryError(`${at(files, 0).path} is empty, so it has no columns. Check the file, or set "columns".`);
  assertDistinctNames(
    names.map((name) => ({ name })),
    'Rename one in "columns".',
  );
  // Silence needs the data and the settings to point the same way.
  if (form && settings.header === undefined && form.found !== !columns) {
    const reading = form.header ? 'names' : `data${columns ? '' : ', and the columns are named column1, column2, …'}`;
    warnings.push(
      `the first line of ${at(bodies, 0).file.path} is taken for ${reading} (set "header", or --[no-]header, to decide).`,
    );
  }
  if (!columns && bodies[0]?.written.includes('')) {
    warnings.push(
      `the header of ${at(bodies, 0).file.path} has blank names, for which ones like column2 stand. Check that it is the header.`,
    );
  }
  return { dialect: form?.dialect ?? { delimiter: ',', quote }, bodies, names, warnings };
}

function assertSameHeader(first: Body, other: Body): void {
  const length = Math.max(first.written.length, other.written.length);
  const field = Array.from({ length }, (_, index) => index).find(
    (index) => first.written[index] !== other.written[index],
  );
  if (field === undefined) return;
  const [expected, found] = [first, other].map(({ written }) =>
    field < written.length ? `"${written[field]}"` : 'missing',
  );
  throw new ParquetryError(
    `column ${field + 1} is ${expected} in ${first.file.path} and ${found} in ${other.file.path}. ` +
      'Give files with different columns a job each.',
  );
}

async function sample(
  ranges: readonly Range[],
  dialect: Dialect,
  names: readonly string[],
  { engine, scratch, thorough }: PlanContext,
): Promise<{ guesses: Guess[]; rowsPerByte: number }> {
  const starts: Range[] = thorough ? [...ranges] : [];
  for (const range of ranges.filter((_, index) => !thorough && index % Math.ceil(ranges.length / SAMPLES) === 0)) {
    const goal = Math.min(range.start + SAMPLE_BYTES, range.end);
    const { offset } = await advance(range.file, dialect, { offset: range.start, line: range.firstLine }, goal);
    starts.push({ ...range, end: offset });
  }
  let guesses = names.map((): Guess => 'EMPTY');
  let rows = 0;
  const context = { scratch, columns: names, groupBy: [], limits: SAMPLE_LIMITS };
  for await (const batch of spool(starts.map(toInput), dialect, context)) {
    const seen = await guessColumns(
      engine,
      batch.relation,
      names.map((_, position) => rawColumn(position)),
    );
    guesses = guesses.map((guess, position) => widerGuess(guess, at(seen, position)));
    rows += batch.rows;
  }
  return { guesses, rowsPerByte: rows / (sum(starts, ({ start, end }) => end - start) || 1) };
}

function toInput({ file, start, end, firstLine }: Range): TextInput {
  async function* bytes(): AsyncGenerator<Buffer> {
    await assertUnchanged(file);
    yield* createReadStream(file.path, { start, end: end - 1, highWaterMark: MEGABYTE });
    await assertUnchanged(file);
  }
  return { bytes: bytes(), file: file.path, firstLine };
}

function label(ranges: readonly Range[]): string {
  const { file, firstLine } = at(ranges, 0);
  return `${file.name} from line ${firstLine}${ranges.length > 1 ? `, and ${counted(ranges.length - 1, 'more file')}` : ''}`;
}
