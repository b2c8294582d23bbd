export const BEGIN = 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY';

/** How values are printed must not depend on the server's settings. */
const FIXED = {
  DateStyle: 'ISO',
  TimeZone: 'UTC',
  IntervalStyle: 'postgres',
  extra_float_digits: 3,
  bytea_output: 'hex',
  client_encoding: 'UTF8',
  idle_in_transaction_session_timeout: 0,
  jit: 'off',
};

/** A SELECT list that sets them until the transaction ends. Its last item ends a statement whose client has left. */
export const SETTINGS = `${Object.entries(FIXED).map(([name, value]) => `set_config('${name}', '${value}', true)`)},
  CASE WHEN current_setting('client_connection_check_interval', true) IS NOT NULL AND version() LIKE '%linux%'
    THEN set_config('client_connection_check_interval', '1000', true) END`;

/** Of the tables that this session has locked: whether any was emptied, rewritten or swapped since its snapshot, and whether any has row security. */
export const LOCKED_TABLES = `
  SELECT bool_or(c.oid IS NULL OR c.relfilenode <> 0 AND c.relfilenode <> pg_relation_filenode(c.oid)), bool_or(c.relrowsecurity)
  FROM pg_locks l LEFT JOIN pg_class c ON c.oid = l.relation
  WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation'`;

/** A function in a view may take a lock that outlasts the transaction. Behind a pooler it may be another client's, so it is not ours to release. */
export const LEFT_LOCKS = "SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'";
