// The dialect of a database that is reached through JDBC alone.
import { ParquetryError } from '../../../support/errors.js';
import { excerpt } from '../../../support/format.js';
import type { Catalog, DatabaseColumn, Dialect, Session } from '../dialect.js';
import { closingOnFailure } from '../linked-session.js';
import { type Facts, JdbcLink } from './link.js';
import { JdbcSession, type Vendor } from './session.js';
import { decode } from './types.js';

const catalog: Catalog = {
  tables: (session) => own(session).tables(),
  primaryKey: (session, table) => own(session).primaryKey(table),
};

/** `sql` has what the vendor writes in a way of its own. */
export function standardDialect(vendor: Vendor, sql: Partial<Dialect> = {}): Dialect {
  // No name is quoted before a login, at which the driver says how.
  let facts: Pick<Facts, 'quote' | 'folding'> = { quote: '"', folding: null };
  const dialect: Dialect = {
    async connect(connection) {
      const link = await JdbcLink.open(connection, vendor);
      facts = link.facts;
      const hazard = vendor.setUp && (await closingOnFailure(link, vendor.setUp(link)));
      return new JdbcSession(link, vendor, dialect, hazard);
    },
    quoteName: (name) => quoteWith(facts.quote, name),
    quoteText: cautiousText,
    foldName: (name) =>
      facts.folding === 'upper' ? name.toUpperCase() : facts.folding === 'lower' ? name.toLowerCase() : name,
    selectItem: ({ name }) => dialect.quoteName(name),
    literal: (column, value) => literal(column, value, dialect.quoteText),
    random: '{fn RAND()}',
    decode,
    catalog,
    rowHash: async () => ({ refusal: 'no exact hash of a row is known for this database. Try "mode: merge".' }),
    ...sql,
  };
  return dialect;
}

/** Dates are written as JDBC's escapes, which each driver turns into its own SQL. */
export function literal({ type, from, family }: DatabaseColumn, value: string, quote = quoteText): string {
  if (family === 'number' && /^-?[\d.]+$/.test(value)) return value;
  if (family === 'date') return `{d ${quote(value)}}`;
  if (family !== 'timestamp') return quote(value);
  const time = value.replace(/\+00$/, '');
  return type === 'TIMESTAMPTZ' ? `CAST(${quote(`${time}+00:00`)} AS ${from})` : `{ts ${quote(time)}}`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** In some databases a backslash is an escape, and could end the text early. */
function cautiousText(text: string): string {
  if (!text.includes('\\')) return quoteText(text);
  throw new ParquetryError(
    `${excerpt(text)} has a backslash, and how this database takes one is not known. Choose rows with "where" or "predicates".`,
  );
}

function quoteWith(quote: string, name: string): string {
  if (quote) return `${quote}${name.replaceAll(quote, quote + quote)}${quote}`;
  if (/^\w+$/.test(name)) return name;
  throw new ParquetryError(`the driver cannot quote the name ${excerpt(name)}. Rename it in a "query".`);
}

function own(session: Session): JdbcSession {
  if (session instanceof JdbcSession) return session;
  throw new Error("the session is another dialect's");
}
