import { existsSync, statSync } from 'node:fs';
import { isExactNumber, isTemporal, TEXT } from '../../../columns/types/stored-types.js';
import type { Engine } from '../../../sql/engine.js';
import { ParquetryError, topicOf } from '../../../support/errors.js';
import { quoteName, quoteText } from '../../../support/quoting.js';
import type { Connection } from '../../connection.js';
import { decodeNative, nativeColumn, queryBatches } from '../../relation.js';
import { listTables } from '../answers.js';
import type { DatabaseColumn, Dialect, Session } from '../dialect.js';
import { evenBounds, rangeConditions } from '../statements.js';

const TABLES =
  'SELECT table_schema, table_name FROM information_schema.tables WHERE table_catalog = current_database()';

export const dialect: Dialect = {
  connect,
  quoteName,
  quoteText,
  foldName: (name) => name,
  selectItem: ({ name }) => quoteName(name),
  literal: ({ from }, value) => `CAST(${quoteText(value)} AS ${from})`,
  random: 'random()',
  decode: decodeNative,
  catalog: {
    tables: (session) => listTables(session, TABLES),
    async primaryKey(session, table) {
      const names = await session.rows(`SELECT column_name FROM (DESCRIBE ${table}) WHERE key = 'PRI'`);
      return names.flatMap(([name]) => name ?? []);
    },
  },
  async rowHash(_, columns) {
    const texts = columns.map(({ name }) => `CAST(${quoteName(name)} AS VARCHAR)`);
    return { sql: `md5_number_lower(CAST(to_json([${texts.join(', ')}]) AS VARCHAR))` };
  },
  exactValue: ({ name, family }) => (family === 'text' ? `encode(${quoteName(name)})` : undefined),
};

async function connect({ location, name }: Connection, host: Engine): Promise<Session> {
  if (!existsSync(location)) throw new ParquetryError('the file does not exist. Check the connection\'s "url".');
  const engine = host.fork();
  const catalog = quoteName(`connection ${name}`);
  try {
    await engine.run(
      `ATTACH IF NOT EXISTS ${quoteText(location)} AS ${catalog} (TYPE duckdb, READ_ONLY); USE ${catalog}`,
    );
  } catch (error) {
    engine.close();
    if (topicOf(error) !== 'lock') throw error;
    throw new ParquetryError('another program has the file open for writing. Close it there.', 'passing');
  }
  let closed = false;
  return {
    describe: async (from) =>
      (await engine.describe(`SELECT * FROM ${from}`))
        .map(nativeColumn)
        .map((column) => ({ ...column, family: family(column) })),
    rows: (sql) => engine.rows(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${sql})`),
    // While the driver has the file attached, DuckDB's lock keeps every writer out.
    openSnapshot: async (from) => ({ name: stateOf(location), from, isLasting: true }),
    automaticCut: (table, count) => rowIdRanges(engine, table, count),
    batches: (sql, context) => queryBatches(engine, sql, context),
    async close() {
      if (closed) return;
      closed = true;
      engine.interrupt();
      engine.close();
    },
  };
}

function stateOf(path: string): string {
  const files = [path, `${path}.wal`].map((file) => statSync(file, { throwIfNoEntry: false }));
  return files.map((file) => `${file?.size} ${file?.mtimeMs}`).join();
}

function family({ type, from }: DatabaseColumn): DatabaseColumn['family'] {
  if (isExactNumber(type)) return 'number';
  if (type.startsWith('TIMESTAMP') && isTemporal(type)) return 'timestamp';
  return from === TEXT ? 'text' : from === 'DATE' ? 'date' : undefined;
}

async function rowIdRanges(engine: Engine, table: string, count: number): Promise<string[]> {
  const columns = await engine.describe(`SELECT * FROM ${table}`);
  if (columns.some(({ name }) => name.toLowerCase() === 'rowid')) return [];
  // A view has no row ids.
  const end = await engine.count(`SELECT max(rowid) + 1 FROM ${table}`).catch(() => 0);
  return rangeConditions('rowid', evenBounds(end, count).map(String));
}
