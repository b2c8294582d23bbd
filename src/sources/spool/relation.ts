import { MEGABYTE } from '../../support/format.js';
import { quotePaths, quoteText } from '../../table/sql.js';
import { rawColumn } from '../source.js';
import type { Dialect } from './scanner.js';

/** DuckDB's buffer is twice this, and is quickest if it fits the processor's cache. */
const MIN_LINE_BYTES = MEGABYTE / 4;

/** Spooled files as a relation, with nothing left for DuckDB to guess. */
export function spooledRelation(
  paths: readonly string[],
  { delimiter, quote }: Dialect,
  types: readonly string[],
  longest: number,
): string {
  const columns = types.map((type, position) => `${rawColumn(position)}: '${type}'`);
  const lineBytes = Math.max(MIN_LINE_BYTES, longest + 16);
  return `read_csv(${quotePaths(paths)}, columns = {${columns.join(', ')}}, auto_detect = false, header = false,
    skip = 1, delim = ${quoteText(delimiter)}, quote = ${quoteText(quote)}, escape = ${quoteText(quote)},
    new_line = '\\n', allow_quoted_nulls = false, hive_partitioning = false, compression = 'none',
    max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes})`;
}
