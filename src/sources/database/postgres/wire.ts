import { isNested, TEXT } from '../../../table/types.js';
import { type ReadContext, rawColumn } from '../../source.js';
import type { Stored } from '../../spool/page-file.js';

/** As in assembly/index.ts. */
export const WIRES = { bytes: 0, bits: 1, numeric: 2, date: 3, timestamp: 4 };

const MAX_DIGITS = 18;

/** How a column travels in a binary COPY, and how the page file holds it. */
export interface WireColumn {
  wire: number;
  stored: Stored;
  /** Of one stored value, in bytes. */
  size: number;
  scale: number;
  /** PostgreSQL's expression for it. */
  selected: string;
  /** Absent where it arrives as the text that PostgreSQL prints. */
  type?: string;
}

/** By PostgreSQL's name for a type, with no precision. */
const PLAIN = new Map<string, Omit<WireColumn, 'scale' | 'selected'>>([
  ['boolean', { type: 'BOOLEAN', wire: WIRES.bits, stored: 'int32', size: 4 }],
  ['smallint', { type: 'SMALLINT', wire: WIRES.bits, stored: 'int32', size: 4 }],
  ['integer', { type: 'INTEGER', wire: WIRES.bits, stored: 'int32', size: 4 }],
  ['bigint', { type: 'BIGINT', wire: WIRES.bits, stored: 'int64', size: 8 }],
  ['real', { type: 'FLOAT', wire: WIRES.bits, stored: 'float', size: 4 }],
  ['double precision', { type: 'DOUBLE', wire: WIRES.bits, stored: 'double', size: 8 }],
  ['date', { type: 'DATE', wire: WIRES.date, stored: 'date', size: 4 }],
  ['timestamp without time zone', { type: 'TIMESTAMP', wire: WIRES.timestamp, stored: 'timestamp', size: 8 }],
  ['timestamp with time zone', { type: 'TIMESTAMPTZ', wire: WIRES.timestamp, stored: 'instant', size: 8 }],
  ['text', { type: TEXT, wire: WIRES.bytes, stored: 'text', size: 0 }],
  ['character varying', { type: TEXT, wire: WIRES.bytes, stored: 'text', size: 0 }],
  ['bytea', { type: 'BLOB', wire: WIRES.bytes, stored: 'bytes', size: 0 }],
]);

/** Undefined if a column must be parsed from text, which the spool does faster. */
export function wireColumns(columns: ReadContext['columns']): WireColumn[] | undefined {
  const wires = columns.flatMap((column, position) => wireColumn(column, rawColumn(position)) ?? []);
  return wires.length === columns.length ? wires : undefined;
}

/** Each is cast, so that its bytes are of the planned type whatever has become of the table. */
function wireColumn({ from, type, declared }: ReadContext['columns'][number], name: string): WireColumn | undefined {
  const plainName = from.replace(/\(\d+\)/, '');
  const plain = PLAIN.get(plainName);
  if (!declared && type === plain?.type) return { ...plain, scale: 0, selected: `${name}::${plainName}` };
  const [precision = 0, scale = 0] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type)?.slice(1).map(Number) ?? [];
  if (!declared && precision > 0 && precision <= MAX_DIGITS && from === `numeric(${precision},${scale})`) {
    const decimal = { stored: { precision, scale }, size: precision > 9 ? 8 : 4, scale };
    return { ...decimal, type, wire: WIRES.numeric, selected: `${name}::${from}` };
  }
  if ((declared ?? type) !== TEXT && !isNested(declared ?? type)) return undefined;
  // A cast to text is not always what the type prints, and IS NULL also holds for a row of NULLs.
  const selected = `CASE WHEN num_nulls(${name}) = 0 THEN format('%s', ${name}) END`;
  return { wire: WIRES.bytes, stored: 'text', size: 0, scale: 0, selected };
}
