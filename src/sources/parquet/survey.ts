import { guessedType, PLAIN, widerGuess } from '../../columns/types/guess.js';
import { MAX_DECIMAL_DIGITS } from '../../columns/types/stored-types.js';
import type { Engine } from '../../sql/engine.js';
import { quotePaths, readParquet } from '../../sql/fragments.js';
import { guessColumns } from '../../sql/guess-columns.js';
import type { InputFile } from '../../storage/inputs/input.js';
import { about, ParquetryError } from '../../support/errors.js';
import { parsePartitionPath } from '../../table/partition-folders.js';
import type { SourceColumn } from '../column.js';
import { nativeColumn } from '../relation.js';

export interface ParquetFile {
  file: InputFile;
  rows: number;
  columns: SourceColumn[];
  /** Columns whose nanoseconds DuckDB does not read. */
  truncated: string[];
}

export function surveyFile(engine: Engine, file: InputFile, local: string): Promise<ParquetFile> {
  return about(file.path, async () => {
    const path = quotePaths([local]);
    const leaves = await engine.rows<[string, bigint | null, boolean | null]>(`
      SELECT name, precision, type = 'INT96' OR logical_type SIMILAR TO 'TimestampType.isAdjustedToUTC=1.*NANOS=Nano.*'
      FROM parquet_schema(${path})`);
    const columns = (await engine.describe(`FROM ${readParquet([local])}`)).map(nativeColumn);
    // DuckDB makes up a name for the second of `A` and `a`.
    const renamed = columns.find(({ name }) => !leaves.some(([leaf]) => leaf === name));
    if (renamed)
      throw new ParquetryError(
        `two columns have the name of "${renamed.name.replace(/_\d+$/, '')}", in some case. Rename one.`,
      );
    const tooWide = leaves.find(([, precision]) => Number(precision) > MAX_DECIMAL_DIGITS);
    if (tooWide) {
      throw new ParquetryError(
        `"${tooWide[0]}" is a decimal of more than ${MAX_DECIMAL_DIGITS} digits, which cannot be read exactly. Write it as text.`,
      );
    }
    return {
      file,
      rows: await engine.count(`SELECT num_rows FROM parquet_file_metadata(${path})`),
      columns,
      truncated: leaves.filter(([, , nanoseconds]) => nanoseconds).map(([name]) => name),
    };
  });
}

/** The files' columns, united by name, and then those that only their Hive folders have. `earlier` ones keep their places. */
export async function uniteColumns(
  engine: Engine,
  files: readonly ParquetFile[],
  earlier: readonly SourceColumn[],
): Promise<SourceColumn[]> {
  const united = new Map<string, { column: SourceColumn; path: string }>();
  for (const { file, columns } of files) {
    for (const column of columns) {
      const known = united.get(column.name.toLowerCase()) ?? { column, path: file.path };
      united.set(column.name.toLowerCase(), known);
      if (known.column.from === column.from) continue;
      throw new ParquetryError(
        `"${column.name}" is ${known.column.from} in ${known.path} and ${column.from} in ${file.path}. ` +
          'Give files with different types a job each.',
      );
    }
  }
  const columns = [...united.values()].map(({ column }) => column);
  const folders = files.map(({ file }) => parsePartitionPath(file.name));
  for (const name of new Set(folders.flatMap((values) => [...values.keys()]))) {
    if (united.has(name.toLowerCase())) continue;
    const values = [...new Set(folders.map((folder) => folder.get(name) ?? ''))];
    const [seen = []] = await guessColumns(engine, [values], PLAIN);
    const guess = widerGuess(earlier.find((column) => column.name === name)?.guess ?? PLAIN, seen);
    columns.push({ name, type: guessedType(guess), from: 'folder name', guess });
  }
  const byName = (list: readonly SourceColumn[]): [string, SourceColumn][] =>
    list.map((column) => [column.name.toLowerCase(), column]);
  return [...new Map([...byName(earlier), ...byName(columns)]).values()];
}
