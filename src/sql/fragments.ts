import type { Column } from '../columns/types/stored-types.js';
import { quoteName, quoteText } from '../support/quoting.js';

/** Paths for DuckDB's readers, which would take `*`, `?` and `[` as a pattern. */
export function quotePaths(paths: readonly string[]): string {
  return `[${paths.map((path) => quoteText(path.replace(/[*?[]/g, '[$&]'))).join(', ')}]`;
}

/** The same length of SQL, with strings and quoted names as `_`, and comments as spaces. An open quote runs to the end. */
function mask(sql: string): string {
  return sql.replace(/'[^']*'?|"[^"]*"?|--.*/g, (part) => (part.startsWith('--') ? ' ' : '_').repeat(part.length));
}

/** The statements that end in `;`, and the text after the last. */
export function splitStatements(sql: string): { statements: string[]; rest: string } {
  const ends = [...mask(sql).matchAll(/;/g)].map(({ index }) => index + 1);
  const rest = sql.slice(ends.at(-1));
  const statements = ends.map((end, index) => sql.slice(ends[index - 1], end).trim());
  return { statements: statements.filter((text) => text !== ';'), rest: mask(rest).trim() ? rest : '' };
}

/** A user's SQL in brackets, safe from a closing `;` or `-- comment`. */
export function enclose(sql: string): string {
  const body = sql.slice(0, /;[;\s]*$/.exec(mask(sql))?.index).trim();
  return /--|#/.test(body) ? `(${body}\n)` : `(${body})`;
}

/** DuckDB's name for a row's position in a Parquet file. `*` leaves it out, and a column of that name hides it. */
export const ROW_NUMBER = 'file_row_number';

/** Columns of Parquet files, with nothing guessed from the folders that they are in. */
export function readParquet(paths: readonly string[], options = ''): string {
  return `read_parquet(${quotePaths(paths)}, hive_partitioning = false${options && `, ${options}`})`;
}

/** A query with these columns and no rows. */
export function emptyQuery(columns: readonly Column[]): string {
  return `SELECT ${columns.map(({ name, type }) => `NULL::${type} AS ${quoteName(name)}`).join(', ')} WHERE false`;
}
