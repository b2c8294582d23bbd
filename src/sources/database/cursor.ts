import { findColumn } from '../../columns/types/stored-types.js';
import { ParquetryError } from '../../support/errors.js';
import type { Survey } from './chunks.js';
import { selectSql } from './statements.js';

/**
 * Rows from `from` up to the highest cursor value that exists now. Without that upper bound, a chunk that is read
 * late could carry the cursor past a row that an earlier chunk just missed. NULL is past nothing, so it is always read.
 */
export async function cursorCondition(
  cursorName: string,
  from: string | undefined,
  { session, dialect, selection, columns }: Pick<Survey, 'session' | 'dialect' | 'selection' | 'columns'>,
): Promise<string> {
  const cursor = findColumn(columns, cursorName, 'source.cursor');
  if (!cursor.family || cursor.family === 'text') {
    throw new ParquetryError(
      `source.cursor: "${cursor.name}" is ${cursor.from}. Choose an exact number, a date or a timestamp.`,
    );
  }
  const name = dialect.quoteName(cursor.name);
  const low = from && `${name} >= ${dialect.literal(cursor, from)}`;
  const highest = selectSql(`max(${name}) AS ${name}`, selection, low);
  const top = (await session.rows(`SELECT ${dialect.selectItem(cursor)} FROM (${highest}) m`))[0]?.[0];
  if (!top) return `${name} IS NULL`;
  return `(${[low, `${name} <= ${dialect.literal(cursor, top)}`].filter(Boolean).join(' AND ')} OR ${name} IS NULL)`;
}
