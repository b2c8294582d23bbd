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
