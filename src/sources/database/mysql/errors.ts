import { errorCode, type FaultKind, ParquetryError, toFault } from '../../../support/errors.js';

/** By the driver's code. Any other error of the server's is lasting. */
const KINDS: Record<string, FaultKind> = {
  PROTOCOL_CONNECTION_LOST: 'passing',
  ER_CON_COUNT_ERROR: 'passing',
  ER_TOO_MANY_USER_CONNECTIONS: 'passing',
  ER_USER_LIMIT_REACHED: 'passing',
  ER_SERVER_SHUTDOWN: 'passing',
  ER_QUERY_INTERRUPTED: 'passing',
  ER_LOCK_DEADLOCK: 'passing',
  ER_LOCK_WAIT_TIMEOUT: 'passing',
  ER_TABLE_DEF_CHANGED: 'stale',
};

/** MariaDB's number for a killed connection, which the driver knows by another name. */
const CONNECTION_KILLED = 1927;

const REMEDIES: Record<string, string> = {
  ER_ACCESS_DENIED_ERROR: 'Check "user" and the password.',
  ER_BAD_DB_ERROR: 'Check the database\'s name in "url".',
  ER_NO_DB_ERROR: 'Name the database in "url", or in "table".',
  ER_NO_SUCH_TABLE: 'Check its name and database; case may matter.',
  ER_TABLEACCESS_DENIED_ERROR: 'Check its name, and grant SELECT on it to this user.',
  ER_CON_COUNT_ERROR: 'Lower "max_connections".',
  HANDSHAKE_NO_SSL_SUPPORT: 'Turn its TLS on, or take "ssl-mode" or "useSSL" out of "url".',
  HANDSHAKE_SSL_ERROR: 'Check "ssl-mode" and "ssl-ca" in "url".',
};

/** The driver's own message names options that a job file does not have. */
const NO_PUBLIC_KEY =
  'the server takes no first login without TLS. Use TLS, or on a network that you trust, add allowPublicKeyRetrieval=true to "url".';

export function explain(error: unknown): ParquetryError {
  const { kind, message } = toFault(error);
  const code = errorCode(error) ?? '';
  if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return new ParquetryError(NO_PUBLIC_KEY);
  const isLost = (error as { errno?: number }).errno === CONNECTION_KILLED || message.includes('closed state');
  return new ParquetryError(
    REMEDIES[code] ? `${message}. ${REMEDIES[code]}` : message,
    isLost ? 'passing' : (KINDS[code] ?? kind),
    /^ER_(ACCESS_DENIED|ACCOUNT_HAS_BEEN_LOCKED|USER_ACCESS_DENIED)/.test(code) ? 'login' : undefined,
  );
}
