import { listTables } from '../answers.js';
import type { Catalog, Session } from '../dialect.js';
import { nameParts } from '../statements.js';

/** A shadow table only stores parts of a virtual one. */
const TABLES = `SELECT schema, name FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite!_%' ESCAPE '!'`;

export const catalog: Catalog = {
  tables: (session) => listTables(session, TABLES),
  primaryKey,
  definition: (session, table) =>
    session.rows(`SELECT sql FROM sqlite_schema WHERE name = ${nameOf(table)} COLLATE NOCASE`),
};

export async function primaryKey(session: Session, table: string): Promise<string[]> {
  const names = await session.rows(`SELECT name FROM pragma_table_info(${nameOf(table)}) WHERE pk > 0 ORDER BY pk`);
  return names.flatMap(([name]) => name ?? []);
}

export function quoteText(text: string): string {
  const literal = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${literal.replaceAll('\0', "' || char(0) || '")})` : literal;
}

function nameOf(table: string): string {
  return quoteText(nameParts(table).at(-1) ?? '');
}
