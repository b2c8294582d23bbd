// A row's place is one number: its file's number times 2 ** 32, and its position in that file.
import { ROW_NUMBER } from '../sql/fragments.js';
import { formatOf, tableQuery } from './formats.js';
import type { Layout } from './layout.js';

export const ROW_PLACE = '__parquetry_row';

/** DuckDB's name for a file's position in a list. A column of that name hides it. */
const FILE_NUMBER = 'file_index';

export interface NumberedFile {
  number: number;
  path: string;
}

export function placeOf(file: string | number, row: string | number): string {
  return `((CAST(${file} AS BIGINT) << 32) + ${row})`;
}

export function fileOf(place: string): string {
  return `(${place} >> 32)`;
}

export function rowOf(place: string): string {
  return `(${place} & 4294967295)`;
}

/** All rows of some files, each with its `ROW_PLACE`. */
export function placedRows(layout: Layout, files: readonly NumberedFile[]): string {
  if (files.length === 0) return `(SELECT *, NULL::BIGINT AS ${ROW_PLACE} FROM (${tableQuery(layout, [])}))`;
  const read = (some: readonly NumberedFile[], file: string | number): string =>
    formatOf(layout).query(
      layout,
      some.map(({ path }) => path),
      `${placeOf(file, ROW_NUMBER)} AS ${ROW_PLACE}`,
    );
  if (layout.columns.some(({ name }) => name.toLowerCase() === FILE_NUMBER))
    return `(${files.map((file) => read([file], file.number)).join(' UNION ALL ')})`;
  return `(${read(files, `[${files.map(({ number }) => number)}][${FILE_NUMBER}::BIGINT + 1]`)})`;
}
