import { listTables } from '../answers.js';
import type { Catalog } from '../dialect.js';
import { quoteText } from './types.js';

const CURRENT_SCHEMA = "SYS_CONTEXT('USERENV', 'CURRENT_SCHEMA')";

/** Without the tables that only store parts of others, and those whose rows belong to one session. */
const TABLES = `
  SELECT OWNER, NAME, ${CURRENT_SCHEMA} FROM (
    SELECT OWNER, TABLE_NAME AS NAME FROM ALL_TABLES
    WHERE NESTED = 'NO' AND SECONDARY = 'N' AND DROPPED = 'NO' AND TEMPORARY = 'N' AND IOT_NAME IS NULL
    UNION ALL SELECT OWNER, VIEW_NAME FROM ALL_VIEWS
  ) t WHERE OWNER NOT IN (SELECT USERNAME FROM ALL_USERS WHERE ORACLE_MAINTAINED = 'Y')`;

export const catalog: Catalog = {
  tables: (session) => listTables(session, TABLES),

  async primaryKey(session, table) {
    // No Oracle name holds a quote.
    const [name = '', owner] = table.slice(1, -1).split('"."').reverse();
    const names = await session.rows(`
      SELECT k.COLUMN_NAME FROM ALL_CONSTRAINTS c
      JOIN ALL_CONS_COLUMNS k ON k.OWNER = c.OWNER AND k.CONSTRAINT_NAME = c.CONSTRAINT_NAME
      WHERE c.CONSTRAINT_TYPE = 'P' AND c.STATUS = 'ENABLED' AND c.TABLE_NAME = ${quoteText(name)}
        AND c.OWNER = ${owner ? quoteText(owner) : CURRENT_SCHEMA}
      ORDER BY k.POSITION`);
    return names.flatMap(([column]) => column ?? []);
  },
};
