import { oncePerKey } from '../../support/once.js';
import type { DatabaseKind } from '../connection.js';
import type { Dialect } from './dialect.js';

const DIALECTS: Record<DatabaseKind, () => Promise<{ dialect: Dialect }>> = {
  postgres: () => import('./postgres/index.js'),
  mysql: () => import('./mysql/index.js'),
  oracle: () => import('./oracle/index.js'),
  duckdb: () => import('./duckdb/index.js'),
};

export const loadDialect = oncePerKey(async (kind: DatabaseKind): Promise<Dialect> => (await DIALECTS[kind]()).dialect);
