import type { DatabaseColumn, RowHash, Session } from '../dialect.js';
import { quoteName, selectItem } from './types.js';

/** A sum of 64 bits of a strong hash. CRC32 misses two rows that swap values, and MD5 is all zeros in FIPS mode. */
export async function rowHash(_: Session, columns: readonly DatabaseColumn[]): Promise<RowHash> {
  // CONCAT_WS would pass over a NULL.
  const parts = columns.flatMap(partsOf).map((part) => `IFNULL(CONCAT(${part}), 'n')`);
  return { sql: `CAST(CONV(LEFT(SHA2(CONCAT_WS(',', ${parts.join(', ')}), 256), 16), 16, 10) AS UNSIGNED)` };
}

/** Each is short, and has no comma. A long result of CONCAT would be NULL. */
function partsOf(column: DatabaseColumn): string[] {
  const value = selectItem(column);
  if (column.type === 'VARCHAR' || column.type === 'BLOB') return [`LEFT(SHA2(${value}, 256), 32)`];
  // MySQL rounds a double's text to 22 characters, so what that loses is hashed too.
  return column.type === 'DOUBLE' ? [value, `${value} - CONCAT(${value})`] : [value];
}

/** The usual collations ignore case, accents and closing spaces. */
export function exactValue({ name, family }: DatabaseColumn): string | undefined {
  return family === 'text' ? `CAST(${quoteName(name)} AS BINARY)` : undefined;
}
