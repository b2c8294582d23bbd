import { readSecretFile } from '../../storage/files.js';
import { ParquetryError } from '../../support/errors.js';
import { heldSecret, holdSecret } from '../../support/secrets.js';

export type DatabaseKind = 'postgres' | 'mysql' | 'oracle' | 'duckdb';

/** How to reach a database. It holds no secret, so it can be stored and sent. */
export interface Connection extends Address {
  name: string;
  passwordFile?: string | undefined;
  maxConnections: number;
  /** Seconds after which a silent Oracle connection is given up. */
  callTimeout: number;
}

export interface Address {
  kind: DatabaseKind;
  /** A URL with no user or password; for Oracle, a connect string; for DuckDB, a path. */
  location: string;
  user?: string | undefined;
  /** A handle from `holdSecret`. */
  password?: string | undefined;
}

const SERVER_SCHEMES: Record<string, DatabaseKind> = {
  postgres: 'postgres',
  postgresql: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  oracle: 'oracle',
};

/** Errors do not repeat the URL, which may hold a password. */
export function parseAddress(text: string): Address {
  const plain = text.trim().replace(/^jdbc:/i, '');
  const scheme = /^(\w+):/.exec(plain)?.[1]?.toLowerCase() ?? '';
  if (scheme === 'duckdb') return { kind: 'duckdb', location: plain.replace(/^\w+:(\/\/(?=\/))?/, '') };
  if (/^oracle:(?!\/\/)/i.test(plain)) return parseOracleJdbc(plain);
  const kind = SERVER_SCHEMES[scheme];
  if (!kind)
    throw new ParquetryError(
      'must start with postgres://, mysql://, oracle:// or duckdb:, or the jdbc: form of one',
      'usage',
    );
  // JDBC's short form names only a database, on this host.
  const full = plain.replace(/^(\w+):(?!\/\/)/, '$1://localhost/');
  try {
    const url = new URL(full);
    // A bare / or # in a password would pass for the end of the host.
    // Neither driver takes settings after a ; either.
    if (/[@;]/.test(url.host + url.pathname + url.hash)) throw new URIError();
    const user = decodeURIComponent(url.username) || url.searchParams.get('user') || undefined;
    const password = decodeURIComponent(url.password) || url.searchParams.get('password');
    url.username = '';
    url.password = '';
    for (const key of [...url.searchParams.keys()]) if (/^user$|pass|pwd/i.test(key)) url.searchParams.delete(key);
    const location = kind === 'oracle' ? `${url.host}${url.pathname}${url.search}` : url.href;
    return { kind, location, user, password: password ? holdSecret(password) : undefined };
  } catch {
    throw new ParquetryError(
      `is not a URL like ${scheme}://host:port/database. Put a password in "password_file".`,
      'usage',
    );
  }
}

/** `oracle:thin:[user/password]@` and then a host and service, a host and SID, a descriptor or an alias. */
function parseOracleJdbc(text: string): Address {
  const parts = /^oracle:(?:thin|oci8?):(?:([^/@]*)\/"?(.*?)"?)??@([^@?]+)(?:\?(.*))?$/is.exec(text);
  if (!parts) throw new ParquetryError('is not a URL like jdbc:oracle:thin:@//host:port/service', 'usage');
  const [, user, written, place = '', query] = parts;
  const parameters = (query?.split('&') ?? []).map((pair) => pair.split(/=(.*)/s));
  const parameter = (name: string): string | undefined => parameters.find(([key]) => key?.toLowerCase() === name)?.[1];
  const password = written || parameter('password');
  // The driver refuses the SID form.
  const [, host, port, sid] = /^(?:\/\/)?\[?([^/()[\]]+?)\]?:(\d+):([\w$#.]+)$/.exec(place) ?? [];
  const address = sid
    ? `(DESCRIPTION=(ADDRESS=(PROTOCOL=TCP)(HOST=${host})(PORT=${port}))(CONNECT_DATA=(SID=${sid})))`
    : place;
  const kept = parameters
    .filter(([key = '']) => !/^user$|password|\./i.test(key))
    .map(([key, value]) => `${key}=${value}`);
  return {
    kind: 'oracle',
    location: kept.length > 0 ? `${address}?${kept.join('&')}` : address,
    user: user || parameter('user'),
    password: password ? holdSecret(password) : undefined,
  };
}

export async function readPassword({ password, passwordFile }: Connection): Promise<string | undefined> {
  return passwordFile ? readSecretFile(passwordFile, 'password file') : password && heldSecret(password);
}

/**
 * A job holds one connection open for its snapshot while its tasks use others. Keeping the two
 * kinds apart means that jobs can never take all connections and starve their own tasks.
 */
export function connectionShares({ maxConnections }: Connection): { jobs: number; tasks: number } {
  const jobs = Math.min(4, Math.max(1, Math.floor(maxConnections / 4)));
  return { jobs, tasks: Math.max(1, maxConnections - jobs) };
}
