import pg from 'pg';
import type { Catalog } from '../dialect.js';

/** A child with columns of its own has more than its parent shows, so it counts as a table by itself. */
const TABLES = `
  SELECT n.nspname, c.relname, pn.nspname, p.relname
  FROM pg_class c
  JOIN pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN pg_inherits i ON i.inhrelid = c.oid AND i.inhseqno = 1 AND NOT EXISTS (
    SELECT FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attinhcount = 0)
  LEFT JOIN pg_class p ON p.oid = i.inhparent
  LEFT JOIN pg_namespace pn ON pn.oid = p.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`;

export function oidOf(table: string): string {
  return `${pg.escapeLiteral(table)}::regclass::oid`;
}

/** A WITH clause whose `tree` has the ids of a table and of all tables below it. */
export function treeOf(table: string): string {
  return `WITH RECURSIVE tree(id) AS (SELECT ${oidOf(table)} UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id)`;
}

export const catalog = {
  async tables(session) {
    return (await session.rows(TABLES)).map(([schema, name, parentSchema, parentName]) => ({
      schema: schema ?? '',
      name: name ?? '',
      isOwn: true,
      parent: parentSchema && parentName ? { schema: parentSchema, name: parentName } : undefined,
    }));
  },

  async primaryKey(session, table) {
    const names = await session.rows(`
      SELECT attname FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
      WHERE contype = 'p' AND conrelid = ${oidOf(table)} ORDER BY array_position(conkey, attnum)`);
    return names.flatMap(([name]) => name ?? []);
  },

  // A column that is dropped and added again has a new number, and ALTER … USING writes the column's entry again.
  // A view counts with all that it reads.
  definition: (session, table) =>
    session.rows(`
      WITH RECURSIVE used(id) AS (
        SELECT ${oidOf(table)} UNION
        SELECT refobjid FROM used JOIN pg_rewrite r ON ev_class = id AND rulename = '_RETURN'
        JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass)
      SELECT id, pg_relation_filenode(id), (SELECT r.xmin FROM pg_rewrite r WHERE ev_class = id AND rulename = '_RETURN'),
        a.xmin, attnum, attname, atttypid,
        (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = id AND adnum = attnum),
        (SELECT string_agg(quote_literal(enumlabel), ',' ORDER BY e.oid) FROM pg_enum e WHERE enumtypid IN (t.oid, t.typelem, t.typbasetype))
      FROM used JOIN pg_attribute a ON attrelid = id JOIN pg_type t ON t.oid = atttypid
      WHERE attnum > 0 AND NOT attisdropped ORDER BY id, attnum`),
} satisfies Catalog;
