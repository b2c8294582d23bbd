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

  // The first two items are a column's name and its full type, which has the labels of an ENUM.
  definition: async (session, table) =>
    (await session.rows(`SHOW COLUMNS FROM ${table}`)).map((row) => row.slice(0, 2)),
};
