import { guessReading } from '../../columns/types/guess.js';
import { parseText, type Reading } from '../../columns/types/reading.js';
import { rawColumn } from '../../sql/evaluate.js';
import { ROW_NUMBER, readParquet } from '../../sql/fragments.js';
import { type InputFile, needsOf } from '../../storage/inputs/input.js';
import { assertUnchanged } from '../../storage/inputs/local.js';
import type { Staging } from '../../storage/staging/staging.js';
import { ParquetryError } from '../../support/errors.js';
import { andMoreFiles } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { quoteName, quoteText } from '../../support/quoting.js';
import type { Warning } from '../../support/warnings.js';
import { parsePartitionPath } from '../../table/partition-folders.js';
import type { SourceColumn } from '../column.js';
import type { ReadContext } from '../context.js';
import { gatherFiles } from '../files/gather.js';
import { urlTables } from '../files/urls.js';
import { decodeNative, relationBatches } from '../relation.js';
import { taskCount, textBytes } from '../sizing.js';
import type { Source } from '../source.js';
import type { ParquetSettings } from './settings.js';
import { type ParquetFile, surveyFile, uniteColumns } from './survey.js';

/** Rows of one file, from `start` up to `end`. */
interface Slice {
  file: InputFile;
  start: number;
  end: number;
  whole: boolean;
}

export const source: Source<ParquetSettings, null, Slice[]> = {
  tables: urlTables,

  async plan(settings, context) {
    const { engine, staging, workers, signal, earlier = [] } = context;
    const warnings: Warning[] = [];
    const gathered = await gatherFiles(settings, context, (warning) => warnings.push(warning));
    const files: ParquetFile[] = [];
    for (const file of gathered.files) {
      signal.throwIfAborted();
      files.push(await surveyFile(engine, file, await localPath(file, staging)));
    }
    const columns = await uniteColumns(engine, files, earlier);
    if (columns.some(({ name }) => name.toLowerCase() === ROW_NUMBER)) {
      throw new ParquetryError(`a column named "${ROW_NUMBER}" cannot be read from Parquet. Rename it in the files.`);
    }
    const rows = sum(files, (file) => file.rows);
    const size = Math.ceil(rows / taskCount(textBytes(rows, columns.length), workers));
    const slices = files.flatMap(({ file, rows: end }) => cut({ file, start: 0, end, whole: true }, size));
    return {
      columns,
      shared: null,
      needs: needsOf(gathered.files),
      loaded: gathered.loaded,
      version: gathered.version,
      chunks: pack(slices, size, sliceRows).map((work) => ({ label: label(work), work, rows: sum(work, sliceRows) })),
      total: { rows, trust: 'exact' },
      warnings: [
        ...warnings,
        ...files
          .flatMap(({ truncated }) => truncated)
          .map(
            (name) =>
              `"${name}" is stored to the nanosecond, and is read to the microsecond; any finer part is dropped.`,
          ),
      ],
    };
  },

  async *read(_, slices, context) {
    for (const slice of slices) {
      assertUnchanged(slice.file);
      const rows = { from: await relation(slice, context), rows: sliceRows(slice), file: slice.file.path };
      yield* relationBatches(rows, decode, context);
      assertUnchanged(slice.file);
    }
  },

  decoder: () => decode,
};

function decode(column: SourceColumn, raw: string, declared: string | undefined): Reading {
  if (!column.guess) return decodeNative(column, raw, declared);
  return declared ? parseText(raw, declared) : guessReading(raw, column.guess);
}

async function localPath({ path, key }: InputFile, staging: Staging): Promise<string> {
  return key ? staging.fetch(key) : path;
}

function sliceRows({ start, end }: Slice): number {
  return end - start;
}

function cut(slice: Slice, size: number): Slice[] {
  const count = sliceRows(slice) && Math.ceil(sliceRows(slice) / size);
  const edge = (index: number): number => slice.start + Math.floor((sliceRows(slice) * index) / count);
  const whole = slice.whole && count === 1;
  return Array.from({ length: count }, (_, index) => ({ ...slice, start: edge(index), end: edge(index + 1), whole }));
}

async function relation(
  { file, start, end, whole }: Slice,
  { engine, staging, columns }: ReadContext,
): Promise<string> {
  const table = readParquet([await localPath(file, staging)]);
  const present = new Set((await engine.describe(`FROM ${table}`)).map(({ name }) => name.toLowerCase()));
  const folders = parsePartitionPath(file.name);
  const selected = columns.map(({ name, from, guess }, position) => {
    const folder = folders.get(name);
    const constant = `CAST(${folder ? quoteText(folder) : 'NULL'} AS ${guess ? 'VARCHAR' : from})`;
    return `${present.has(name.toLowerCase()) ? quoteName(name) : constant} AS ${rawColumn(position)}`;
  });
  const range = whole ? '' : ` WHERE ${ROW_NUMBER} >= ${start} AND ${ROW_NUMBER} < ${end}`;
  return `(SELECT ${selected.join(', ')} FROM ${table}${range})`;
}

function label(slices: readonly Slice[]): string {
  const { file, start } = at(slices, 0);
  return `${file.name} from row ${start + 1}${andMoreFiles(slices.length)}`;
}
