import { type DuckDBType, DuckDBTypeId, version } from '@duckdb/node-api';
import type { Engine } from './engine.js';
import { emptyQuery } from './layout.js';
import { quoteName, quoteText, readParquet } from './sql.js';
import type { Column } from './types.js';

/** The sum of some rows' hashes, which therefore ignores their order and how they are split into files. */
export interface RowHash {
  rows: number;
  sum: string;
}

/** Reads every value of a file. */
export async function hashRows(engine: Engine, path: string, columns: readonly Column[]): Promise<RowHash> {
  const values = (await engine.describe(emptyQuery(columns))).map(({ name, type }) => hashable(quoteName(name), type));
  const [result] = await engine.rows<[bigint, bigint | null]>(
    `SELECT count(*), sum(hash(hash(1, ${values.join(', ')}))) FROM ${readParquet([path])}`,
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
function hashable(value: string, type: DuckDBType): string {
  switch (type.typeId) {
    case DuckDBTypeId.FLOAT:
    case DuckDBTypeId.DOUBLE:
      return `${value}, signbit(${value})`;
    case DuckDBTypeId.DECIMAL:
      return type.width > 18 ? `CAST(${value} AS VARCHAR)` : value;
    case DuckDBTypeId.STRUCT: {
      const fields = type.entryNames.map((name) =>
        hashable(`struct_extract(${value}, ${quoteText(name)})`, type.typeForEntry(name)),
      );
      return `${value} IS NULL, ${fields.join(', ')}`;
    }
    case DuckDBTypeId.LIST:
      return `len(${value}), list_transform(${value}, lambda item: hash(hash(1, ${hashable('item', type.valueType)})))`;
    case DuckDBTypeId.MAP:
      return `CAST(${value} AS VARCHAR)`;
    default:
      return value;
  }
}
