// How each column travels from the server.
import type pg from 'pg';
import type { Spelling } from '../../../columns/batch.js';
import { TEXT } from '../../../columns/types/stored-types.js';
import { ParquetryError } from '../../../support/errors.js';
import { at } from '../../../support/lists.js';
import type { JobColumn } from '../../column.js';
import { textSpelling } from '../rows.js';
import { numericModifier } from './types.js';

export type Field = Pick<pg.FieldDef, 'name' | 'dataTypeID' | 'dataTypeModifier'>;

/**
 * The types whose values we parse, by the names that `format_type` gives, with the ids of each and of its array.
 * The server prints some more quickly than it encodes them, so those do not come in binary.
 */
const PARSED = new Map<string, { id: number; arrayId: number; isBinary?: true }>([
  ['boolean', { id: 16, arrayId: 1000 }],
  ['smallint', { id: 21, arrayId: 1005 }],
  ['integer', { id: 23, arrayId: 1007 }],
  ['oid', { id: 26, arrayId: 1028 }],
  ['numeric', { id: 1700, arrayId: 1231 }],
  ['bytea', { id: 17, arrayId: 1001, isBinary: true }],
  ['bigint', { id: 20, arrayId: 1016, isBinary: true }],
  ['real', { id: 700, arrayId: 1021, isBinary: true }],
  ['double precision', { id: 701, arrayId: 1022, isBinary: true }],
  ['date', { id: 1082, arrayId: 1182, isBinary: true }],
  ['timestamp without time zone', { id: 1114, arrayId: 1115, isBinary: true }],
  ['timestamp with time zone', { id: 1184, arrayId: 1185, isBinary: true }],
]);

/** Whether the id is that of `numeric`, or of its array. */
export function isNumeric(typeId: number): boolean {
  const numeric = PARSED.get('numeric');
  return typeId === numeric?.id || typeId === numeric?.arrayId;
}

/** PostgreSQL's name for the column's type, with no length, precision or scale. */
export function plainTypeName({ from }: JobColumn): string {
  return from.replace(/\([-\d,]+\)/, '').replace(/^character$/, 'bpchar');
}

/** Whether it is stored as the one type that PostgreSQL's stands for. A column that was widened to text is not. */
export function keepsItsType(column: JobColumn): boolean {
  return !column.declared && column.type !== TEXT && PARSED.has(plainTypeName(column));
}

export function isSentInBinary(column: JobColumn): boolean {
  return keepsItsType(column) && PARSED.get(plainTypeName(column))?.isBinary === true;
}

export function spellingOf(column: JobColumn): Spelling {
  const isLetter = keepsItsType(column) && column.type === 'BOOLEAN';
  return isLetter || isSentInBinary(column) ? 'postgres' : textSpelling(column, 'plain');
}

/** Where no snapshot locks a table, a column's type may change. Its bytes would then be misread, or its numbers rounded. */
export function assertAsPlanned(columns: readonly JobColumn[], fields: readonly Field[]): void {
  const changed = columns.find((column, position) => !isAsPlanned(column, at(fields, position)));
  if (changed) throw new ParquetryError(`the type of "${changed.name}" changed after the read was planned`, 'stale');
}

function isAsPlanned(column: JobColumn, { dataTypeID, dataTypeModifier }: Field): boolean {
  const planned = PARSED.get(plainTypeName(column).replace(/\[\]$/, ''));
  if (planned && dataTypeID !== (column.from.endsWith('[]') ? planned.arrayId : planned.id)) return false;
  const [, precision, scale] = /^numeric\((\d+),(-?\d+)\)/.exec(column.from) ?? [];
  return !precision || dataTypeModifier === numericModifier(Number(precision), Number(scale));
}
