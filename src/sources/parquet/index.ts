import type { Batch } from '../../columns/batch.js';
import { guessReading } from '../../columns/types/guess.js';
import { parseText, type Reading } from '../../columns/types/reading.js';
import { assertPagesIntact } from '../../parquet/page-checksums.js';
import { rawColumn } from '../../sql/evaluate.js';
import { ROW_NUMBER, readParquet } from '../../sql/fragments.js';
import { type InputFile, needsOf } from '../../storage/inputs/input.js';
import { assertUnchanged } from '../../storage/inputs/local.js';
import { assertNoTableFormat } from '../../storage/inputs/table-formats.js';
import { about, ParquetryError } from '../../support/errors.js';
import { andMoreFiles } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { quoteName, quoteText } from '../../support/quoting.js';
import type { Warning } from '../../support/warnings.js';
import type { Decoder, SourceColumn, WideningNeeded } from '../column.js';
import type { ReadContext } from '../context.js';
import { foldersOf, listingRoot } from '../files/folders.js';
import { gatherFiles } from '../files/gather.js';
import { urlTables } from '../files/urls.js';
import { decodeNative, nativeColumn, relationBatches } from '../relation.js';
import { rowTaskCount } from '../sizing.js';
import type { Source } from '../source.js';
import { type Geo, geoFooter } from './geo.js';
import { localPath } from './local-file.js';
import { settleMeanings } from './meanings.js';
import type { ParquetSettings } from './settings.js';
import { type ParquetFile, surveyFile, uniteColumns } from './survey.js';

/** Rows of one file, from `start` up to `end`. */
interface Slice {
  file: InputFile;
  folders: ParquetFile['folders'];
  start: number;
  end: number;
  whole: boolean;
}

export const source: Source<ParquetSettings, Geo | null, Slice[]> = {
  tables: urlTables,

  async plan(settings, context) {
    const { engine, staging, workers, signal } = context;
    const warnings: Warning[] = [];
    const warn = (warning: Warning): void => void warnings.push(warning);
    const gathered = await gatherFiles(settings, context, warn, (paths) =>
      assertNoTableFormat(
        paths,
        paths.length === 1 && settings.path.length === 1 && paths[0] === settings.path[0],
        warn,
      ),
    );
    const inputs = [...gathered.files].map((file) => ({ file, bytes: file.bytes, isPacked: false }));
    const root = listingRoot(settings.path, inputs);
    const files: ParquetFile[] = [];
    const united = await staging.withScratch(async (scratch) => {
      for (const input of inputs) {
        signal.throwIfAborted();
        const fetch = (column?: string): Promise<string> =>
          about(input.file.path, () => localPath(input.file, { staging, scratch }, ({ path }) => path[0] === column));
        const surveyed = await surveyFile(engine, input.file, await fetch());
        files.push({ ...surveyed, fetch, folders: foldersOf(input, root) });
      }
      return uniteColumns(engine, files, context);
    });
    const { columns, geo } = settleMeanings(united, files, context, warn);
    if (columns.some(({ name }) => name.toLowerCase() === ROW_NUMBER)) {
      throw new ParquetryError(`a column named "${ROW_NUMBER}" cannot be read from Parquet. Rename it in the files.`);
    }
    for (const name of files.flatMap(({ truncated }) => truncated))
      warn(`"${name}" is stored to the nanosecond, and is read to the microsecond; any finer part is dropped.`);
    const rows = sum(files, (file) => file.rows);
    const size = Math.ceil(rows / rowTaskCount(rows, columns.length, workers));
    const slices = files.flatMap((file) => cut(file, size));
    return {
      columns,
      shared: geo,
      needs: needsOf(gathered.files),
      loaded: gathered.loaded,
      version: gathered.version,
      chunks: pack(slices, size, sliceRows).map((work) => ({ label: label(work), work, rows: sum(work, sliceRows) })),
      total: { rows, trust: 'exact' },
      warnings,
    };
  },

  async *read(_, slices, context) {
    for (const slice of slices) {
      assertUnchanged(slice.file);
      try {
        yield* readSlice(slice, context);
      } catch (error) {
        assertUnchanged(slice.file);
        await about(slice.file.path, () => Promise.reject(error));
      }
      assertUnchanged(slice.file);
    }
  },

  decoder: () => decode,
  footer: geoFooter,
};

function decode(column: SourceColumn, raw: string, declared: string | undefined): Reading {
  if (!column.guess) return decodeNative(column, raw, declared);
  return declared ? parseText(raw, declared) : guessReading(raw, column.guess);
}

function sliceRows({ start, end }: Slice): number {
  return end - start;
}

function cut({ file, folders, rows }: ParquetFile, size: number): Slice[] {
  const count = rows && Math.ceil(rows / size);
  const edge = (index: number): number => Math.floor((rows * index) / count);
  const whole = count === 1;
  return Array.from({ length: count }, (_, index) => ({
    file,
    folders,
    start: edge(index),
    end: edge(index + 1),
    whole,
  }));
}

async function* readSlice(slice: Slice, context: ReadContext): AsyncGenerator<Batch | WideningNeeded> {
  const { file, start, end, whole } = slice;
  const { engine, columns } = context;
  const local = await localPath(file, context, (_, rows) => rows.start < end && rows.end > start);
  const table = readParquet([local]);
  const described = await engine.describe(`FROM ${table}`);
  await assertPagesIntact(local, file.bytes, start, end);
  const present = new Map(described.map((column) => [column.name.toLowerCase(), nativeColumn(column)]));
  const folders = new Map(slice.folders);
  const selected = columns.map(({ name, type, guess }, position) => {
    const folder = folders.get(name);
    const constant = `CAST(${folder ? quoteText(folder) : 'NULL'} AS ${guess ? 'VARCHAR' : type})`;
    return `${present.has(name.toLowerCase()) ? quoteName(name) : constant} AS ${rawColumn(position)}`;
  });
  // The file's own type may be narrower than the table's.
  const decodeOwn: Decoder = (column, raw, declared) => {
    const own = present.get(column.name.toLowerCase()) ?? { ...column, from: column.type };
    return decode({ ...column, from: own.from, type: declared ? own.type : column.type }, raw, declared);
  };
  const range = whole ? '' : ` WHERE ${ROW_NUMBER} >= ${start} AND ${ROW_NUMBER} < ${end}`;
  const from = `(SELECT ${selected.join(', ')} FROM ${table}${range})`;
  yield* relationBatches({ from, rows: sliceRows(slice), file: file.path }, decodeOwn, context);
}

function label(slices: readonly Slice[]): string {
  const { file, start } = at(slices, 0);
  return `${file.name} from row ${start + 1}${andMoreFiles(slices.length)}`;
}
