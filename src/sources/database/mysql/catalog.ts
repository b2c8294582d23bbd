import { listTables, unlessRefused } from '../answers.js';
import type { Catalog } from '../dialect.js';

const TABLES = `
  SELECT TABLE_SCHEMA, TABLE_NAME, DATABASE() FROM information_schema.TABLES
  WHERE TABLE_TYPE IN ('BASE TABLE', 'VIEW', 'SYSTEM VERSIONED')
    AND TABLE_SCHEMA NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')`;

export const catalog: Catalog = {
  tables: (session) => listTables(session, TABLES),

  async primaryKey(session, table) {
    const parts = await session.rows(`SHOW KEYS FROM ${table} WHERE Key_name = 'PRIMARY'`);
    return parts.flatMap(([, , , , column]) => column ?? []);
  },

  async definition(session, table) {
    const columns = await session.rows(`SHOW COLUMNS FROM ${table}`);
    // A view's text takes a grant of its own. That of a table is left out, since it has a counter in it.
    const view = await unlessRefused(session.rows(`SHOW CREATE VIEW ${table}`));
    return [columns.map(([name, type, , , byDefault]) => [name, type, byDefault]), view];
  },
};
