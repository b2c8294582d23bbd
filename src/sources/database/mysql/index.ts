import type { Connection } from '../../connection.js';
import type { Dialect, Session } from '../dialect.js';
import { catalog } from './catalog.js';
import { logIn } from './connect.js';
import { exactValue, rowHash } from './row-hash.js';
import { MysqlSession } from './session.js';
import { decode, literal, quoteName, quoteText, selectItem } from './types.js';

const DAY_SECONDS = 86_400;

/** The server would hang up on a reader that is busy writing a batch, and may be set to cut results short. */
const SETTINGS = [
  `SET time_zone = '+00:00', net_write_timeout = ${DAY_SECONDS}, wait_timeout = ${DAY_SECONDS},
    sql_select_limit = 18446744073709551615`,
  'SET NAMES utf8mb4',
  'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY',
];

export const dialect: Dialect = {
  connect,
  quoteName,
  quoteText,
  foldName: (name) => name,
  selectItem,
  literal,
  // `IS NULL` also takes the zero dates of a column that is NOT NULL.
  isNull: (column) => `${column} <=> NULL`,
  random: 'RAND()',
  decode,
  catalog,
  rowHash,
  exactValue,
};

async function connect(connection: Connection): Promise<Session> {
  const session = new MysqlSession(await logIn(connection));
  try {
    for (const setting of SETTINGS) await session.rows(setting);
    return session;
  } catch (error) {
    await session.close();
    throw error;
  }
}
