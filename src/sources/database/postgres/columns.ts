// How each column travels from the server.
import type { Spelling } from '../../../columns/batch.js';
import { ParquetryError } from '../../../support/errors.js';
import { at } from '../../../support/lists.js';
import type { JobColumn } from '../../column.js';
import { textSpelling } from '../rows.js';
import type { Field } from './link.js';
import { numericModifier } from './types.js';

const NUMERIC_ID = 1700;

/**
 * By PostgreSQL's name for a type, with no precision: its id, and the stored type whose values its binary form gives.
 * Text and decimals are not here, since the server prints those more quickly than it encodes them.
 */
const BINARY = new Map([
  ['boolean', { id: 16, type: 'BOOLEAN' }],
  ['bytea', { id: 17, type: 'BLOB' }],
  ['bigint', { id: 20, type: 'BIGINT' }],
  ['smallint', { id: 21, type: 'SMALLINT' }],
  ['integer', { id: 23, type: 'INTEGER' }],
  ['real', { id: 700, type: 'FLOAT' }],
  ['double precision', { id: 701, type: 'DOUBLE' }],
  ['date', { id: 1082, type: 'DATE' }],
  ['timestamp without time zone', { id: 1114, type: 'TIMESTAMP' }],
  ['timestamp with time zone', { id: 1184, type: 'TIMESTAMPTZ' }],
]);

/** PostgreSQL's name for the column's type, with no length or precision of seconds. */
export function plainTypeName({ from }: JobColumn): string {
  return from.replace(/\(\d+\)/, '').replace(/^character$/, 'bpchar');
}

export function spellingOf(column: JobColumn): Spelling {
  const isBinary = !column.declared && column.type === BINARY.get(plainTypeName(column))?.type;
  return isBinary ? 'postgres' : textSpelling(column, 'plain');
}

/** Where no snapshot locks a table, a column's type may change. Its bytes would then be misread, or its decimals rounded. */
export function assertAsPlanned(columns: readonly JobColumn[], fields: readonly Field[]): void {
  const changed = columns.find((column, position) => !isAsPlanned(column, at(fields, position)));
  if (changed) throw new ParquetryError(`the type of "${changed.name}" changed after the read was planned`, 'stale');
}

function isAsPlanned(column: JobColumn, { dataTypeID, dataTypeModifier }: Field): boolean {
  if (spellingOf(column) === 'postgres') return dataTypeID === BINARY.get(plainTypeName(column))?.id;
  const [, precision, scale] = /^numeric\((\d+),(-?\d+)\)$/.exec(column.from) ?? [];
  if (!precision) return true;
  return dataTypeID === NUMERIC_ID && dataTypeModifier === numericModifier(Number(precision), Number(scale));
}
