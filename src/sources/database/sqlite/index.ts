import { parseText } from '../../../columns/types/reading.js';
import { pack } from '../../../support/lists.js';
import { quoteName } from '../../../support/quoting.js';
import type { Connection } from '../../connection.js';
import type { DatabaseColumn, Dialect, Session } from '../dialect.js';
import { closingOnFailure } from '../linked-session.js';
import { catalog, quoteText } from './catalog.js';
import { SqliteSession } from './session.js';

/** A function takes at most 1,000. */
const MOST_ARGUMENTS = 500;

export const dialect: Dialect = {
  connect,
  quoteName,
  quoteText,
  foldName: (name) => name,
  selectItem: ({ name }) => quoteName(name),
  literal(column, value) {
    if (isTime(column)) return `coalesce(parquetry_time(${quoteText(value)}), ${quoteText(value)})`;
    // A column of numbers may hold text too.
    return column.family !== 'text' && /^-?\d+(\.\d+)?(e[-+]\d+)?$/.test(value) ? value : quoteText(value);
  },
  comparable: (column) => (isTime(column) ? `parquetry_time(${quoteName(column.name)})` : undefined),
  random: '(random() / 18446744073709551616.0 + 0.5)',
  decode: ({ type }, raw, declared) => parseText(raw, declared ?? type),
  catalog,
  async rowHash(_, columns) {
    // `quote` prints a real exactly, but stops at a NUL in text.
    const parts = columns
      .map(({ name }) => quoteName(name))
      .map((name) => `iif(typeof(${name}) = 'text', 't' || hex(${name}), quote(${name}))`);
    const joined = (texts: readonly string[]): string => `concat_ws(',', ${texts.join(', ')})`;
    return { sql: joined(pack(parts, MOST_ARGUMENTS, () => 1).map(joined)), sum: 'parquetry_hash_sum' };
  },
  exactValue: ({ name }) => `CAST(${quoteName(name)} AS BLOB)`,
};

async function connect({ location }: Connection): Promise<Session> {
  const session = new SqliteSession(location);
  await closingOnFailure(session, session.open());
  return session;
}

function isTime({ family }: DatabaseColumn): boolean {
  return family === 'date' || family === 'timestamp';
}
