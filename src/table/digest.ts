import { version } from '@duckdb/node-api';
import type { Engine } from './engine.js';
import { quoteName, readParquet } from './sql.js';
import { type Column, isFloat, isNested } from './types.js';

/** The sum of some rows' hashes, which therefore ignores their order and how they are split into files. */
export interface RowHash {
  rows: number;
  sum: string;
}

/** Reads every value of a file. */
export async function hashRows(engine: Engine, path: string, columns: readonly Column[]): Promise<RowHash> {
  const [result] = await engine.rows<[bigint, bigint | null]>(
    `SELECT count(*), sum(hash(hash(1, ${columns.map(hashable).join(', ')}))) FROM ${readParquet([path])}`,
  );
  return { rows: Number(result?.[0]), sum: String(result?.[1] ?? 0) };
}

/**
 * A digest names its hash function, so a change of that makes partitions differ, and never wrongly agree.
 * `earlier` is the digest of rows that these are added to; if it is unknown, so is the sum.
 */
export function digestOf(files: readonly RowHash[], earlier?: string | null): string | null {
  const name = `duckdb-${version()}:`;
  if (earlier !== undefined && !earlier?.startsWith(name)) return null;
  const start = earlier ? BigInt(`0x${earlier.slice(name.length)}`) : 0n;
  const total = files.reduce((all, file) => all + BigInt(file.sum), start);
  return name + BigInt.asUintN(64, total).toString(16).padStart(16, '0');
}

/** DuckDB hashes some unequal values alike: 0 and -0.0, wide decimals 0 and -1, an empty list and NULL. */
function hashable({ name, type }: Column): string {
  const column = quoteName(name);
  if (isFloat(type)) return `${column}, signbit(${column})`;
  const wideDecimal = Number(/^DECIMAL\((\d+)/.exec(type)?.[1]) > 18;
  return wideDecimal || isNested(type) ? `CAST(${column} AS VARCHAR)` : column;
}
