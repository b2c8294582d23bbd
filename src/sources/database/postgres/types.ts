import { checked, matches, parseText, type Reading } from '../../../columns/types/reading.js';
import { decimalType, isTemporal, TEXT } from '../../../columns/types/stored-types.js';
import type { SourceColumn } from '../../column.js';
import type { DatabaseColumn } from '../dialect.js';

/** By `pg_type.typname`. A type that is not here is stored as the text that PostgreSQL prints. */
const TYPES: Record<string, Pick<DatabaseColumn, 'type' | 'family'>> = {
  bool: { type: 'BOOLEAN' },
  int2: { type: 'SMALLINT', family: 'number' },
  int4: { type: 'INTEGER', family: 'number' },
  int8: { type: 'BIGINT', family: 'number' },
  oid: { type: 'BIGINT' },
  float4: { type: 'FLOAT' },
  float8: { type: 'DOUBLE' },
  text: { type: TEXT, family: 'text' },
  varchar: { type: TEXT, family: 'text' },
  bpchar: { type: TEXT, family: 'text' },
  bytea: { type: 'BLOB' },
  date: { type: 'DATE', family: 'date' },
  timestamp: { type: 'TIMESTAMP', family: 'timestamp' },
  timestamptz: { type: 'TIMESTAMPTZ', family: 'timestamp' },
};

/** One element of an array's text: quoted, or up to the next comma. */
const ELEMENT = String.raw`(?s)"(?:[^"\\]|\\.)*"|[^,]+`;
const FLAT_ARRAY = String.raw`(?s)\{(?:[^{].*)?\}`;

export function storedAs(
  typeName: string,
  modifier: number,
  isArray: boolean,
): Pick<DatabaseColumn, 'type' | 'family'> {
  const scalar = typeName === 'numeric' ? { type: numericType(modifier), family: 'number' as const } : TYPES[typeName];
  const { type, family } = scalar ?? { type: TEXT };
  return isArray ? { type: `${type}[]` } : { type, family };
}

/** A numeric with no precision holds more than any Parquet decimal. */
function numericType(modifier: number): string {
  if (modifier < 0) return TEXT;
  const packed = modifier - 4;
  // The scale is a signed number of eleven bits.
  return decimalType(packed >> 16, ((packed & 0x7ff) ^ 0x400) - 0x400);
}

export function numericModifier(precision: number, scale: number): number {
  return ((precision << 16) | (scale & 0x7ff)) + 4;
}

export function decode(column: SourceColumn, raw: string, declared: string | undefined): Reading {
  if (declared && declared !== column.type) {
    return parseText(column.type === 'BOOLEAN' ? `CAST(${raw} = 't' AS VARCHAR)` : raw, declared);
  }
  return column.type.endsWith('[]') ? decodeArray(raw, column.type.slice(0, -2)) : decodeScalar(raw, column.type);
}

function decodeScalar(raw: string, type: string): Reading {
  if (type === TEXT) return { value: raw };
  if (type === 'BLOB') return { value: `unhex(${raw}[3:])` };
  // Of all that PostgreSQL prints for these types, only a decimal's NaN does not fit.
  if (type.startsWith('DECIMAL')) return checked(raw, `TRY_CAST(${raw} AS ${type})`);
  if (!isTemporal(type)) return { value: `CAST(${raw} AS ${type})` };
  // DuckDB passes over a closing BC, and would give the same year of our era.
  const withEra = String.raw`regexp_replace(${raw}, '^(\S+)(.*) BC$', '\1 (BC)\2')`;
  const text = `CASE WHEN suffix(${raw}, 'BC') THEN ${withEra} ELSE ${raw} END`;
  // The session is in UTC, and a cast through a time zone's calendar is slow.
  const value =
    type === 'TIMESTAMPTZ'
      ? `make_timestamptz(epoch_us(TRY_CAST(${text} AS TIMESTAMP)))`
      : `TRY_CAST(${text} AS ${type})`;
  return checked(raw, value, (read) => `isfinite(${read})`);
}

/** A list has one dimension and starts at 1; any other array does not fit. */
function decodeArray(raw: string, elementType: string): Reading {
  const elements = String.raw`list_transform(regexp_extract_all(${raw}[2:-2], '${ELEMENT}'), lambda item: CASE
    WHEN item = 'NULL' THEN NULL
    WHEN prefix(item, '"') THEN regexp_replace(item[2:-2], '(?s)\\(.)', '\1', 'g')
    ELSE item END)`;
  const { value, misfit } = decodeScalar('element', elementType);
  const list = `CASE WHEN ${matches(raw, FLAT_ARRAY)} THEN list_transform(${elements}, lambda element: ${value}) END`;
  return checked(raw, list, misfit && (() => `len(list_filter(${elements}, lambda element: ${misfit(value)})) = 0`));
}
