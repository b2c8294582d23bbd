import mysql, { type ConnectionOptions, type SslOptions } from 'mysql2';
import { readTextFile } from '../../../storage/files.js';
import { errorCode } from '../../../support/errors.js';
import type { Connection } from '../../connection.js';
import { readPassword } from '../address.js';
import { explain } from './errors.js';

/** The driver's codes for a server that has no TLS, or only one too old for Node. */
const NO_TLS = ['HANDSHAKE_NO_SSL_SUPPORT', 'HANDSHAKE_SSL_ERROR'];

/** A URL's settings, by their names in lower case with no `-` or `_`, so that the mysql client's and JDBC's are alike. */
type Settings = ReadonlyMap<string, string>;

/** As the mysql client does, it prefers TLS. MySQL 8 takes no first login without it. */
export async function logIn(connection: Connection): Promise<mysql.Connection> {
  const url = new URL(connection.location);
  const settings = new Map(
    [...url.searchParams].map(([key, value]) => [key.toLowerCase().replace(/[-_]/g, ''), value]),
  );
  const mode = tlsMode(settings);
  const options: ConnectionOptions = {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || undefined,
    database: decodeURIComponent(url.pathname.slice(1)) || undefined,
    user: connection.user,
    password: await readPassword(connection),
    allowPublicKeyRetrieval: isTrue(settings.get('allowpublickeyretrieval')),
    charset: 'utf8mb4',
    flags: ['-LOCAL_FILES'],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    keepAliveInitialDelay: 30_000,
  };
  const ssl = mode.startsWith('disable') ? undefined : await tlsOptions(mode, settings);
  return open({ ...options, ssl })
    .catch((error: unknown) => {
      if (mode.startsWith('prefer') && NO_TLS.includes(errorCode(error) ?? '')) return open(options);
      throw error;
    })
    .catch((error: unknown) => {
      throw explain(error);
    });
}

function open(options: ConnectionOptions): Promise<mysql.Connection> {
  const link = mysql.createConnection(options);
  return new Promise((resolve, reject) => {
    link.once('connect', () => resolve(link));
    link.on('error', reject);
  });
}

function isTrue(text: string | undefined): boolean {
  return text?.toLowerCase() === 'true';
}

function tlsMode(settings: Settings): string {
  const wanted = settings.get('usessl') ?? settings.get('ssl');
  const unverified = wanted === undefined ? 'preferred' : isTrue(wanted) ? 'required' : 'disabled';
  return settings.get('sslmode')?.toLowerCase() ?? (settings.has('sslca') ? 'verify_ca' : unverified);
}

async function tlsOptions(mode: string, settings: Settings): Promise<SslOptions> {
  const authority = settings.get('sslca');
  const isRequired = !mode.startsWith('prefer');
  return {
    rejectUnauthorized: mode.startsWith('verify') || (isRequired && isTrue(settings.get('verifyservercertificate'))),
    verifyIdentity: /identity|full/.test(mode),
    ca: authority && (await readTextFile(authority, 'certificate file')),
  };
}
