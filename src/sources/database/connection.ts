import { readTextFile } from '../../storage/files.js';
import { ParquetryError } from '../../support/errors.js';
import { heldSecret, holdSecret } from '../../support/secrets.js';

export type DatabaseKind = 'postgres' | 'duckdb';

/** How to reach a database. It holds no secret, so it can be stored and sent. */
export interface Connection extends Address {
  name: string;
  passwordFile?: string | undefined;
  maxConnections: number;
}

export interface Address {
  kind: DatabaseKind;
  /** A URL with no user or password; for DuckDB, a path. */
  location: string;
  user?: string | undefined;
  /** A handle from `holdSecret`. */
  password?: string | undefined;
}

const SERVER_SCHEMES: Record<string, DatabaseKind> = { postgres: 'postgres', postgresql: 'postgres' };

/** Errors do not repeat the URL, which may hold a password. */
export function parseAddress(text: string): Address {
  const plain = text.trim().replace(/^jdbc:/i, '');
  const scheme = /^(\w+):/.exec(plain)?.[1]?.toLowerCase() ?? '';
  if (scheme === 'duckdb') return { kind: 'duckdb', location: plain.replace(/^\w+:(\/\/(?=\/))?/, '') };
  const kind = SERVER_SCHEMES[scheme];
  if (!kind) throw new ParquetryError('must start with postgres:// or duckdb:, or the jdbc: form of one', 'usage');
  // JDBC's short form names only a database, on this host.
  const full = plain.replace(/^(\w+):(?!\/\/)/, '$1://localhost/');
  try {
    const url = new URL(full);
    // A bare / or # in a password would pass for the end of the host.
    if (/@/.test(url.pathname + url.hash)) throw new URIError();
    const user = decodeURIComponent(url.username) || url.searchParams.get('user') || undefined;
    const password = decodeURIComponent(url.password) || url.searchParams.get('password');
    url.username = '';
    url.password = '';
    for (const key of [...url.searchParams.keys()]) if (/^user$|password/i.test(key)) url.searchParams.delete(key);
    return { kind, location: url.href, user, password: password ? holdSecret(password) : undefined };
  } catch {
    throw new ParquetryError(
      `is not a URL like ${scheme}://host:port/database. Put a password in "password_file".`,
      'usage',
    );
  }
}

export async function readPassword({ password, passwordFile }: Connection): Promise<string | undefined> {
  if (!passwordFile) return password && heldSecret(password);
  const secret = (await readTextFile(passwordFile, 'password file')).trim();
  holdSecret(secret, passwordFile);
  return secret;
}

/**
 * A job holds one connection open for its snapshot while its tasks use others. Keeping the two
 * kinds apart means that jobs can never take all connections and starve their own tasks.
 */
export function connectionShares({ maxConnections }: Connection): { jobs: number; tasks: number } {
  const jobs = Math.min(4, Math.max(1, Math.floor(maxConnections / 4)));
  return { jobs, tasks: Math.max(1, maxConnections - jobs) };
}
