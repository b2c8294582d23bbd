import { existsSync, statSync } from 'node:fs';
import { readSecretFile } from '../../storage/files.js';
import { type NeededFile, SHARE_REMEDY } from '../../storage/needs.js';
import { ParquetryError } from '../../support/errors.js';
import { at } from '../../support/lists.js';
import { heldSecret, holdSecret } from '../../support/secrets.js';
import type { Address, Connection, DatabaseKind } from '../connection.js';

const SERVER_SCHEMES: Record<string, DatabaseKind> = {
  postgres: 'postgres',
  postgresql: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  oracle: 'oracle',
};

export function isDatabaseUrl(text: string): boolean {
  const scheme = /^\s*(\w+):/.exec(text)?.[1]?.toLowerCase() ?? '';
  return scheme === 'jdbc' || scheme === 'duckdb' || Object.hasOwn(SERVER_SCHEMES, scheme);
}

/** A name for the connection of a bare URL: that of its database, so that two databases are told apart. */
export function connectionNameFor(url: string): string {
  try {
    const place = parseAddress(url).location.replace(/\?.*|\.\w*db$/g, '');
    return /[/=]([a-z][\w-]*)\)*$|^([a-z][\w-]*)$/i.exec(place)?.slice(1).join('') ?? 'db';
  } catch {
    // The job file's own check says what is wrong with it.
    return 'db';
  }
}

/** Errors do not repeat the URL, which may hold a password. */
export function parseAddress(text: string): Address {
  const plain = text.trim().replace(/^jdbc:/i, '');
  const scheme = /^(\w+):/.exec(plain)?.[1]?.toLowerCase() ?? '';
  if (scheme === 'duckdb') return { kind: 'duckdb', location: plain.replace(/^\w+:(\/\/(?=\/))?/, '') };
  if (scheme === 'oracle') assertEncryptionMet(plain);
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

export async function readPassword(connection: Connection): Promise<string | undefined> {
  const { password, passwordFile } = connection;
  const held = password && heldSecret(password);
  if (!passwordFile && (!password || held)) return held;
  const paths = passwordFiles(connection);
  return readSecretFile(paths.find(existsSync) ?? at(paths, 0), 'password file');
}

/** A password in the job file never crosses Kafka, so a cluster's executors look for their own copy. */
function passwordFiles({ name, passwordFile }: Connection): string[] {
  const file = `${name.toUpperCase().replace(/\W/g, '_')}_PASSWORD`;
  return passwordFile ? [passwordFile] : [`secrets/${file}`, `/run/secrets/${file}`];
}

/** What an executor on another host must have, to connect. */
export function connectionNeeds(connection: Connection): NeededFile[] {
  const { kind, location, password, passwordFile } = connection;
  if (kind === 'duckdb') {
    const { size: bytes, mtimeMs: modified } = statSync(location);
    return [{ paths: [location], like: { bytes, modified }, remedy: SHARE_REMEDY }];
  }
  const remedy = `No password is sent to executors, so put the one for "${connection.name}" in that file on each.`;
  return password || passwordFile ? [{ paths: passwordFiles(connection), remedy }] : [];
}

/** A URL's settings, by their names in lower case with no `-` or `_`, so that a command-line client's and JDBC's are alike. */
export function urlSettings(parameters: URLSearchParams): Map<string, string> {
  return new Map([...parameters].map(([key, value]) => [key.toLowerCase().replace(/[-_]/g, ''), value]));
}

/** A switch that we cannot read counts as on, since these switches ask for protection. */
export function isOn(value: string | undefined): boolean {
  return value !== undefined && !/^(false|0|no|off|disabled?)$/i.test(value);
}

/** JDBC's settings for Oracle's native encryption mean nothing to our driver, so only TLS can meet them. */
function assertEncryptionMet(text: string): void {
  const demand = /((?:oracle\.net\.|sqlnet\.)?(?:encryption|crypto_checksum)_client)\s*=\s*required/i.exec(text)?.[1];
  if (!demand || /@tcps:\/\/|protocol\s*=\s*tcps/i.test(text)) return;
  throw new ParquetryError(
    `has ${demand}=REQUIRED, which the driver would ignore. Connect with tcps://; or put Oracle Instant Client in drivers/, and move the setting to its sqlnet.ora.`,
    'usage',
  );
}
