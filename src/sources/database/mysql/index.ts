import mysql, { type SslOptions } from 'mysql2';
import { readTextFile } from '../../../storage/files.js';
import { type Connection, readPassword } from '../connection.js';
import type { Dialect, Session } from '../dialect.js';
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
  random: 'RAND()',
  decode,
};

async function connect(connection: Connection): Promise<Session> {
  const url = new URL(connection.location);
  const session = new MysqlSession(
    mysql.createConnection({
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port) || undefined,
      database: decodeURIComponent(url.pathname.slice(1)) || undefined,
      user: connection.user,
      password: await readPassword(connection),
      ssl: await tlsOptions(url.searchParams),
      charset: 'utf8mb4',
      flags: ['-LOCAL_FILES'],
      rowsAsArray: true,
      dateStrings: true,
      jsonStrings: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
      keepAliveInitialDelay: 30_000,
    }),
  );
  try {
    for (const setting of SETTINGS) await session.rows(setting);
    return session;
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** From `ssl-mode` and `ssl-ca`, as the mysql client names them, or JDBC's `sslMode` and `useSSL`. */
async function tlsOptions(parameters: URLSearchParams): Promise<SslOptions | undefined> {
  const given = new Map([...parameters].map(([key, value]) => [key.toLowerCase().replace(/[-_]/g, ''), value]));
  const authority = given.get('sslca');
  const implied = authority
    ? 'verify_ca'
    : /^true$/i.test(given.get('usessl') ?? given.get('ssl') ?? '')
      ? 'required'
      : 'disabled';
  const mode = (given.get('sslmode') ?? implied).toLowerCase();
  if (/^(disable|prefer)/.test(mode)) return undefined;
  return {
    rejectUnauthorized: mode.startsWith('verify') || /^true$/i.test(given.get('verifyservercertificate') ?? ''),
    verifyIdentity: /identity|full/.test(mode),
    ca: authority && (await readTextFile(authority, 'certificate file')),
  };
}
