import pg from 'pg';
import { quoteName } from '../../../support/quoting.js';
import type { Connection } from '../../connection.js';
import { readPassword } from '../address.js';
import type { Dialect, Session } from '../dialect.js';
import { explain } from './errors.js';
import { PostgresSession } from './session.js';
import { decode } from './types.js';

const CONNECT_TIMEOUT_MS = 15_000;

/** How values are printed must not depend on the server's settings. The last one ends a statement whose client has left. */
const SETTINGS = `
  SET DateStyle = ISO; SET TimeZone = UTC; SET IntervalStyle = postgres; SET extra_float_digits = 3;
  SET bytea_output = hex; SET client_encoding = UTF8; SET default_transaction_read_only = on;
  SET idle_in_transaction_session_timeout = 0; SET jit = off;
  SELECT set_config(name, '1000', false) FROM pg_settings WHERE name = 'client_connection_check_interval' AND version() ~ 'linux'`;

export const dialect: Dialect = {
  connect,
  quoteName,
  quoteText: pg.escapeLiteral,
  foldName: (name) => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  selectItem: ({ name }) => quoteName(name),
  // A quoted value takes the type of the column that it is compared with.
  literal: (_, value) => pg.escapeLiteral(value),
  random: 'random()',
  decode,
};

async function connect(connection: Connection): Promise<Session> {
  const client = new pg.Client({
    connectionString: await connectionString(connection),
    fallback_application_name: 'parquetry',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    types: { getTypeParser: () => String },
  });
  const session = new PostgresSession(client);
  try {
    await client.connect();
    await client.query(SETTINGS);
    return session;
  } catch (error) {
    await session.close();
    throw explain(error);
  }
}

async function connectionString(connection: Connection): Promise<string> {
  const url = new URL(connection.location);
  const { searchParams: parameters } = url;
  const password = await readPassword(connection);
  if (connection.user) parameters.set('user', connection.user);
  if (password) parameters.set('password', password);
  // Without this, the driver gives `sslmode` other meanings than psql and JDBC do.
  parameters.set('uselibpqcompat', 'true');
  if (parameters.get('ssl') === 'false') parameters.delete('ssl');
  const schema = parameters.get('currentSchema');
  if (schema)
    parameters.set('options', `${parameters.get('options') ?? ''} -c search_path=${schema.replace(/[\\ ]/g, '\\$&')}`);
  return url.href;
}
