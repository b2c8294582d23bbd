import { toFault } from '../../../support/errors.js';
import type { Catalog } from '../dialect.js';

const TABLES = `
  SELECT TABLE_SCHEMA, TABLE_NAME, DATABASE() FROM information_schema.TABLES
  WHERE TABLE_TYPE IN ('BASE TABLE', 'VIEW', 'SYSTEM VERSIONED')
    AND TABLE_SCHEMA NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')`;

export const catalog: Catalog = {
  async tables(session) {
    return (await session.rows(TABLES)).map(([schema, name, current]) => ({
      schema: schema ?? '',
      name: name ?? '',
      isOwn: !current || schema === current,
    }));
  },

  async primaryKey(session, table) {
    const parts = await session.rows(`SHOW KEYS FROM ${table} WHERE Key_name = 'PRIMARY'`);
    return parts.flatMap(([, , , , column]) => column ?? []);
  },

  async definition(session, table) {
    const columns = await session.rows(`SHOW COLUMNS FROM ${table}`);
    // A view's text takes a grant of its own. That of a table is left out, since it has a counter in it.
    const view = await session.rows(`SHOW CREATE VIEW ${table}`).catch((error: unknown) => {
      if (toFault(error).kind !== 'lasting') throw error;
    });
    return [columns.map(([name, type, , , byDefault]) => [name, type, byDefault]), view];
  },
};
