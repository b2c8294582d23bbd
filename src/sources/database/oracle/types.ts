import { checked, parseText, type Reading } from '../../../columns/types/reading.js';
import { decimalType, TEXT } from '../../../columns/types/stored-types.js';
import { ParquetryError } from '../../../support/errors.js';
import type { SourceColumn } from '../../column.js';
import type { DatabaseColumn } from '../dialect.js';

type Mapping = Omit<DatabaseColumn, 'name' | 'from'>;

const SECONDS = 'SYYYY-MM-DD HH24:MI:SS';
const NANOSECONDS = `${SECONDS}.FF9`;
const FLOAT_SCALE = -127;

const CHARACTERS: Mapping = { type: TEXT, family: 'text' };
const OTHER_TEXT: Mapping = { type: TEXT, unordered: true };
const INSTANT: Mapping = { type: 'TIMESTAMPTZ', family: 'timestamp' };

/** By the driver's `dbTypeName`. */
const TYPES: Record<string, Mapping> = {
  CHAR: CHARACTERS,
  NCHAR: CHARACTERS,
  VARCHAR2: CHARACTERS,
  NVARCHAR2: CHARACTERS,
  BINARY_FLOAT: { type: 'FLOAT', unordered: true },
  BINARY_DOUBLE: { type: 'DOUBLE', unordered: true },
  BOOLEAN: { type: 'BOOLEAN', unordered: true },
  // An Oracle DATE has a time of day.
  DATE: { type: 'TIMESTAMP', family: 'timestamp' },
  TIMESTAMP: { type: 'TIMESTAMP', family: 'timestamp' },
  'TIMESTAMP WITH TIME ZONE': INSTANT,
  'TIMESTAMP WITH LOCAL TIME ZONE': INSTANT,
  RAW: { type: 'BLOB' },
  BLOB: { type: 'BLOB', unordered: true },
  'LONG RAW': { type: 'BLOB', unordered: true },
  CLOB: OTHER_TEXT,
  NCLOB: OTHER_TEXT,
  LONG: OTHER_TEXT,
  ROWID: OTHER_TEXT,
  UROWID: OTHER_TEXT,
  XMLTYPE: OTHER_TEXT,
  JSON: OTHER_TEXT,
  'INTERVAL DAY TO SECOND': OTHER_TEXT,
  'INTERVAL YEAR TO MONTH': OTHER_TEXT,
};

export function storedAs(field: {
  name: string;
  dbTypeName?: string;
  precision?: number;
  scale?: number;
}): DatabaseColumn {
  const { name, dbTypeName: from = '', precision, scale = 0 } = field;
  if (from === 'NUMBER') {
    // Only text holds every value of a bare NUMBER, or of a FLOAT.
    if (!precision || scale === FLOAT_SCALE) return { name, from, type: TEXT, family: 'number' };
    return { name, from: `NUMBER(${precision},${scale})`, type: decimalType(precision, scale), family: 'number' };
  }
  const mapping = TYPES[from];
  if (mapping) return { name, from, ...mapping };
  throw new ParquetryError(
    `"${name}" is ${from}, which cannot be read. Use a "query" that converts it or leaves it out.`,
  );
}

export function quoteName(name: string): string {
  if (/["\0]/.test(name))
    throw new ParquetryError(`${JSON.stringify(name)} is no Oracle name, since it holds a quote or NUL.`);
  return `"${name}"`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** The driver's own dates lose early years, nanoseconds and the hour that summer time skips, so the server prints them. */
export function selectItem({ name, from, type }: DatabaseColumn): string {
  const column = quoteName(name);
  if (from === 'DATE') return `TO_CHAR(${column}, '${SECONDS}')`;
  if (from === 'TIMESTAMP') return `TO_CHAR(${column}, '${NANOSECONDS}')`;
  if (type === 'TIMESTAMPTZ') return `TO_CHAR(SYS_EXTRACT_UTC(${column}), '${NANOSECONDS}')`;
  if (from.startsWith('INTERVAL')) return `TO_CHAR(${column})`;
  // The thick driver would cut it at the length of a VARCHAR2.
  if (from === 'XMLTYPE') return `XMLSERIALIZE(CONTENT ${column} AS CLOB)`;
  // The driver would pass its numbers through doubles.
  return from === 'JSON' ? `JSON_SERIALIZE(${column})` : column;
}

/** Of the column's own type, or an index on it would not be used. */
export function literal({ from, type, family }: DatabaseColumn, value: string): string {
  if (family === 'number') return value;
  if (type === 'BLOB') return `HEXTORAW('${value}')`;
  if (family !== 'timestamp') return quoteText(value);
  const time = value.trim().replace(/\+00$/, '');
  if (from === 'DATE') return `TO_DATE(${quoteText(time.replace(/\.\d+$/, ''))}, '${SECONDS}')`;
  const timestamp = `TO_TIMESTAMP(${quoteText(time)}, '${NANOSECONDS}')`;
  return type === 'TIMESTAMPTZ' ? `FROM_TZ(${timestamp}, '+00:00')` : timestamp;
}

export function decode({ from, type }: SourceColumn, raw: string, declared: string | undefined): Reading {
  const target = declared ?? type;
  // A year has a sign or a blank before it. One with a sign, like a Julian 29 February, fits only text.
  if (/^(DATE|TIMESTAMP)/.test(from)) return parseText(`ltrim(${raw})`, target);
  if (from.startsWith('NUMBER') && target === TEXT) {
    // The driver writes .5, with no zero.
    return { value: String.raw`regexp_replace(${raw}, '^(-?)\.', '\10.')` };
  }
  if (target === type && type !== TEXT) return checked(raw, `TRY_CAST(${raw} AS ${type})`);
  return parseText(from === 'BINARY_FLOAT' ? `CAST(CAST(${raw} AS FLOAT) AS VARCHAR)` : raw, target);
}
