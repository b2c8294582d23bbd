import { parseText, type Reading } from '../../../columns/types/reading.js';
import { decimalType, isInteger, TEXT } from '../../../columns/types/stored-types.js';
import type { JobColumn, SourceColumn } from '../../column.js';
import type { Sending } from '../bridge/batches.js';
import type { DatabaseColumn } from '../dialect.js';
import { printedSpelling } from '../rows.js';

/** A column of a result. See Kind.java. */
export interface JdbcField {
  name: string;
  typeName: string;
  kind: string;
  precision: number;
  scale: number;
}

type Mapping = Omit<DatabaseColumn, 'name' | 'from'>;

/** By kind. Integers and decimals are not here. */
const KINDS: Record<string, Mapping> = {
  BOOLEAN: { type: 'BOOLEAN', unordered: true },
  FLOAT: { type: 'FLOAT', unordered: true },
  DOUBLE: { type: 'DOUBLE', unordered: true },
  DATE: { type: 'DATE', family: 'date' },
  TIMESTAMP: { type: 'TIMESTAMP', family: 'timestamp' },
  TIMESTAMPTZ: { type: 'TIMESTAMPTZ', family: 'timestamp' },
  BLOB: { type: 'BLOB', unordered: true },
  VARCHAR: { type: TEXT, family: 'text' },
};

export function storedAs({ name, typeName, kind, precision, scale }: JdbcField): DatabaseColumn {
  if (isInteger(kind)) return { name, from: typeName, type: kind, family: 'number' };
  if (kind !== 'DECIMAL') return { name, from: typeName, ...(KINDS[kind] ?? { type: TEXT, unordered: true }) };
  // A number with no limits has the precision 0, or one far past 38.
  if (precision <= 0) return { name, from: typeName, type: TEXT, family: 'number' };
  return { name, from: `${typeName}(${precision},${scale})`, type: decimalType(precision, scale), family: 'number' };
}

/** For a column that the server does not print. A declared type is checked against the value's text. */
export function typedSending(column: JobColumn): Sending {
  const { type, declared } = column;
  return type !== TEXT && !declared ? { form: type, spelling: 'stored' } : printedSending(column);
}

export function printedSending(column: JobColumn): Sending {
  const spelling = printedSpelling(column);
  return { form: spelling === 'stored' ? 'BLOB' : 'TEXT', spelling };
}

/** For the text that Column.java prints. */
export function decode({ type }: SourceColumn, raw: string, declared: string | undefined): Reading {
  const target = declared ?? type;
  if (type !== 'FLOAT' && type !== 'DOUBLE') return parseText(raw, target);
  // Java writes 1.0E10, and at times a digit more than is needed.
  return parseText(`CAST(CAST(${raw} AS ${type}) AS VARCHAR)`, target);
}
