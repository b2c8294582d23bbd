import { quoteName } from '../../../support/quoting.js';
import type { DatabaseColumn, RowHash, Session } from '../dialect.js';
import { catalog, oidOf, treeOf } from './catalog.js';

export const FIRST_USER_OID = 16_384;

/** The first version that can hash a row's place. */
const TID_HASH_VERSION = 120_000;

/**
 * A stored row that changes gets a new place and a new transaction id, and hashing those two is eight times as quick as
 * hashing its text. A view's rows have neither. `hash_record_extended` will not do: it takes 5.25 and -5.25 for one.
 */
export async function rowHash(session: Session, columns: readonly DatabaseColumn[], table?: string): Promise<RowHash> {
  const [[isStored, isTree, started] = []] = table
    ? await session.rows(`${treeOf(table)}
      SELECT bool_and(relkind IN ('r', 'm', 'p')) AND has_table_privilege(${oidOf(table)}, 'SELECT')
          AND current_setting('server_version_num')::int >= ${TID_HASH_VERSION},
        bool_or(relkind = 'p' OR relhassubclass), pg_postmaster_start_time()
      FROM tree JOIN pg_class ON pg_class.oid = id`)
    : [];
  if (!table || isStored !== 't') return { sql: textHash(columns.map(({ name }) => name)) };

  // These print otherwise when a label, a name or a setting changes, though no row does.
  const unsteady = await session.rows(`
    SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = ${oidOf(table)} AND attnum > 0 AND NOT attisdropped
      AND (atttypid >= ${FIRST_USER_OID} OR typname ~ '^_?(reg|money|aclitem)') ORDER BY attnum`);
  const seed = `xmin::text::bigint${isTree === 't' ? ' + (tableoid::bigint << 32)' : ''}`;
  const stored = `hashtidextended(ctid, ${seed})`;
  return {
    sql: unsteady.length > 0 ? textHash(unsteady.flat().map(String), stored) : stored,
    // A server that was restored from a backup gives out the same ids again, and only its start is sure to show that.
    basis: [started, await catalog.definition(session, table)],
  };
}

function textHash(names: readonly string[], seed = '0'): string {
  return `hashtextextended(ROW(${names.map(quoteName).join(', ')})::text COLLATE "C", ${seed})`;
}

/** 1.5 equals 1.50, and a collation may ignore case. */
export function exactValue({ name, type }: DatabaseColumn): string | undefined {
  return type === 'VARCHAR' ? `${quoteName(name)}::text COLLATE "C"` : undefined;
}
