import { rawColumn } from '../../../../sql/evaluate.js';
import { ParquetryError } from '../../../../support/errors.js';
import { at } from '../../../../support/lists.js';
import type { JobColumn } from '../../../column.js';
import type { Connection } from '../../../connection.js';
import type { ReadContext } from '../../../context.js';
import type { Sending } from '../../bridge/batches.js';
import type { Dialect } from '../../dialect.js';
import { assertAsPlanned, type Field, isNumeric, keepsItsType, plainTypeName } from '../../postgres/columns.js';
import { explainState } from '../../postgres/errors.js';
import { dialect as own } from '../../postgres/index.js';
import type { PostgresLink, Row } from '../../postgres/link.js';
import { PostgresSession } from '../../postgres/session.js';
import { numericModifier } from '../../postgres/types.js';
import { textSpelling } from '../../rows.js';
import type { Driving } from '../driving.js';
import { JdbcLink } from '../link.js';

/** The jar's names for an integer that has a sequence. */
const SERIALS = new Map(Object.entries({ smallserial: 'int2', serial: 'int4', bigserial: 'int8' }));

const TEXT_TYPES = ['text', 'character varying', 'bpchar'];

/** The bridge writes decimals of so many digits as numbers. */
const MAX_DIGITS = 18;

const driving: Driving = {
  jar: 'the jar of org.postgresql:postgresql',
  properties: () => ({ ApplicationName: 'parquetry', tcpKeepAlive: 'true' }),
  // Binary results take a named statement, which a URL for a pooler forbids in this way.
  streaming: (url) => (/[?&]prepareThreshold=0/.test(url) ? 'fetches' : 'binary'),
  explain({ state, message }) {
    const text = message.replace(/^(ERROR|FATAL): | Position: \d+/g, '');

    return state === '08004'
      ? new ParquetryError(`${text}. Check "password_file", and "sslmode" in "url".`)
      : state
        ? explainState(state, text)
        : undefined;
  },
};

export const dialect: Dialect = {
  ...own,
  connect: async (connection) => new PostgresSession(connection, await openLink(connection)),
};

async function openLink(connection: Connection): Promise<PostgresLink> {
  let link = await JdbcLink.open(connection, driving);
  const rows = (sql: string): Promise<Row[]> => link.rows(sql, 'STRING');
  return {
    needs: () => link.needs(),
    rows,
    fields: (sql) => fieldsOf(link, sql),
    async script(...statements) {
      let last: Row[] = [];
      for (const statement of statements) last = await rows(statement);
      return last;
    },
    batches: (sql, context) => batches(link, sql, context),
    async reopen() {
      await link.close();
      link = await JdbcLink.open(connection, driving);
    },
    close: () => link.close(),
  };
}

/** The jar gives a type's name, with its schema if that is not on the search path. */
async function fieldsOf(link: JdbcLink, sql: string): Promise<Field[]> {
  const fields = await link.fields(sql);
  const names = new Set(fields.flatMap(({ typeName }) => [typeName, SERIALS.get(typeName) ?? typeName]));
  const found = await link.rows(`
    SELECT name, t.oid FROM unnest(ARRAY[${[...names].map((name) => own.quoteText(name))}]::text[]) name
    JOIN (pg_type t JOIN pg_namespace n ON n.oid = typnamespace) ON name IN (typname::text, '"' || nspname || '"."' || typname || '"')`);
  const ids = new Map(found.map(([name, id]) => [name, id]));
  const hasNamesakes = ids.size < found.length || [...SERIALS.keys()].some((name) => ids.has(name));
  const typeIds = hasNamesakes
    ? await baseTypeIds(link, sql, fields.length)
    : fields.map(({ typeName }) => ids.get(SERIALS.get(typeName) ?? typeName));
  return fields.map(({ name, precision, scale }, place) => {
    const dataTypeID = Number(typeIds[place] ?? 0);
    const dataTypeModifier = isNumeric(dataTypeID) && precision > 0 ? numericModifier(precision, scale) : -1;
    return { name, dataTypeID, dataTypeModifier };
  });
}

/** Asks the server, where a name is not enough. `coalesce` turns a domain into its base, which is what a result is described by. */
async function baseTypeIds(link: JdbcLink, sql: string, count: number): Promise<Row> {
  const columns = Array.from({ length: count }, (_, position) => rawColumn(position));
  const types = columns.map((column) => `pg_typeof(coalesce(${column}, NULL))::oid`);
  return at(await link.rows(`SELECT ${types} FROM (SELECT) one LEFT JOIN (${sql}) typed(${columns}) ON false`), 0);
}

async function* batches(link: JdbcLink, sql: string, context: ReadContext): ReturnType<PostgresLink['batches']> {
  // This locks the table, so the types stay as they are until the rows have been read.
  assertAsPlanned(context.columns, await fieldsOf(link, `SELECT * FROM (${sql}) chunk LIMIT 0`));
  const names = context.columns.map((_, position) => rawColumn(position));
  const sendings = context.columns.map((column, position) => sendingOf(column, rawColumn(position)));
  const select = `SELECT ${sendings.map(({ selected }) => selected)} FROM (${sql}) chunk(${names})`;
  yield* link.batches(select, context, sendings);
  await link.ask('end');
}

/** The jar prints some values in its own way, so the server prints every column that is not cast to its planned type. */
function sendingOf(column: JobColumn, name: string): Sending & { selected: string } {
  const [{ from, type }, plainName, spelling] = [column, plainTypeName(column), textSpelling(column, 'plain')];
  if (TEXT_TYPES.includes(plainName)) return { selected: `${name}::${plainName}`, form: 'UTF8', spelling };
  const isDecimal = plainName === 'numeric';
  const isWritten = isDecimal ? isShortDecimal(column) : plainName !== 'oid';
  if (isWritten && keepsItsType(column))
    return { selected: `${name}::${isDecimal ? from : plainName}`, form: type, spelling: 'stored' };
  // A cast to text is not always what the type prints, and IS NULL also holds for a row of NULLs.
  return { selected: `CASE WHEN num_nulls(${name}) = 0 THEN format('%s', ${name}) END`, form: 'UTF8', spelling };
}

function isShortDecimal({ from, type }: JobColumn): boolean {
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  return Number(precision) <= MAX_DIGITS && from === `numeric(${precision},${scale})`;
}
