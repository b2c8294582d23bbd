import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { ParquetryError } from '../../support/errors.js';
import { suggestion } from '../../support/format.js';
import { quoteName } from '../../support/quoting.js';

/** `type` is DuckDB's name for a type that Parquet holds exactly and Athena reads. */
export interface Column {
  name: string;
  type: string;
}

export const TEXT = 'VARCHAR';
export const MAX_DECIMAL_DIGITS = 38;

/** The type in which values of a DuckDB type are stored. */
export function storedType(type: DuckDBType): string {
  switch (type.typeId) {
    case DuckDBTypeId.BOOLEAN:
    case DuckDBTypeId.TINYINT:
    case DuckDBTypeId.SMALLINT:
    case DuckDBTypeId.INTEGER:
    case DuckDBTypeId.BIGINT:
    case DuckDBTypeId.FLOAT:
    case DuckDBTypeId.DOUBLE:
    case DuckDBTypeId.BLOB:
    case DuckDBTypeId.DATE:
      return DuckDBTypeId[type.typeId];
    case DuckDBTypeId.UTINYINT:
      return 'SMALLINT';
    case DuckDBTypeId.USMALLINT:
      return 'INTEGER';
    case DuckDBTypeId.UINTEGER:
      return 'BIGINT';
    case DuckDBTypeId.UBIGINT:
      return decimalType(20, 0);
    case DuckDBTypeId.HUGEINT:
    case DuckDBTypeId.UHUGEINT:
      return decimalType(MAX_DECIMAL_DIGITS, 0);
    case DuckDBTypeId.DECIMAL:
      return decimalType(type.width, type.scale);
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_S:
    case DuckDBTypeId.TIMESTAMP_MS:
    case DuckDBTypeId.TIMESTAMP_NS:
      return 'TIMESTAMP';
    case DuckDBTypeId.TIMESTAMP_TZ:
      return 'TIMESTAMPTZ';
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return `${storedType(type.valueType)}[]`;
    case DuckDBTypeId.MAP:
      return `MAP(${storedType(type.keyType)}, ${storedType(type.valueType)})`;
    case DuckDBTypeId.STRUCT: {
      if (type.entryNames.includes('')) return TEXT;
      const fields = type.entryNames.map((name) => `${quoteName(name)} ${storedType(type.typeForEntry(name))}`);
      return `STRUCT(${fields.join(', ')})`;
    }
    default:
      return TEXT;
  }
}

/** The type for a database's decimal, whose scale may be negative or larger than its precision. */
export function decimalType(precision: number, scale: number): string {
  const digits = scale < 0 ? precision - scale : Math.max(precision, scale);
  return digits > MAX_DECIMAL_DIGITS ? TEXT : `DECIMAL(${digits},${Math.max(scale, 0)})`;
}

export function isInteger(type: string): boolean {
  return /^(TINYINT|SMALLINT|INTEGER|BIGINT)$/.test(type);
}

export function isExactNumber(type: string): boolean {
  return isInteger(type) || /^DECIMAL\(\d+,\d+\)$/.test(type);
}

export function isFloat(type: string): boolean {
  return type === 'FLOAT' || type === 'DOUBLE';
}

export function isTemporal(type: string): boolean {
  return /^(DATE|TIMESTAMP|TIMESTAMPTZ)$/.test(type);
}

export function isNested(type: string): boolean {
  return /^(STRUCT|MAP)\(|\]$/.test(type);
}

/** Finds a column as SQL would, in any case. `role` says where the name was written. */
export function findColumn<C extends { name: string }>(columns: readonly C[], name: string, role: string): C {
  const found = columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
  if (found) return found;
  const names = columns.map((column) => column.name);
  throw new ParquetryError(`${role}: there is no column "${name}". ${suggestion(name, names)}`);
}

/** Athena and DuckDB ignore case, so `ID` and `id` are one name. */
export function assertDistinctNames(columns: readonly { name: string }[], remedy: string): void {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.has(name.toLowerCase())) throw new ParquetryError(`two columns are named "${name}". ${remedy}`);
    seen.add(name.toLowerCase());
  }
}

/** How two schemas differ, in words; empty where they are the same. */
export function schemaDifferences(before: readonly Column[], after: readonly Column[]): string[] {
  const was = new Map(before.map(({ name, type }) => [name, type]));
  const is = new Set(after.map(({ name }) => name));
  const differences = before.filter(({ name }) => !is.has(name)).map(({ name }) => `"${name}" is gone`);
  for (const { name, type } of after) {
    if (!was.has(name)) differences.push(`"${name}" is new`);
    else if (was.get(name) !== type) differences.push(`"${name}" was ${was.get(name)} and is now ${type}`);
  }
  if (differences.length === 0 && before.some(({ name }, index) => name !== after[index]?.name)) {
    differences.push('the columns are in another order');
  }
  return differences;
}
