import type { Spelling } from '../../../columns/batch.js';
import { rawColumn } from '../../../sql/evaluate.js';
import type { JobColumn } from '../../column.js';
import { textSpelling } from '../rows.js';

const MAX_DIGITS = 18;

/** By PostgreSQL's name for a type, with no precision: the stored type whose values its binary form gives. */
const BINARY = new Map([
  ['boolean', 'BOOLEAN'],
  ['smallint', 'SMALLINT'],
  ['integer', 'INTEGER'],
  ['bigint', 'BIGINT'],
  ['real', 'FLOAT'],
  ['double precision', 'DOUBLE'],
  ['date', 'DATE'],
  ['timestamp without time zone', 'TIMESTAMP'],
  ['timestamp with time zone', 'TIMESTAMPTZ'],
  ['text', 'VARCHAR'],
  ['character varying', 'VARCHAR'],
  ['bpchar', 'VARCHAR'],
  ['bytea', 'BLOB'],
]);

/** The rows of `sql`, with each column as it travels. */
export function copiedSelect(sql: string, columns: readonly JobColumn[]): { select: string; spellings: Spelling[] } {
  const copied = columns.map((column, position) => copiedColumn(column, rawColumn(position)));
  const names = columns.map((_, position) => rawColumn(position));
  const select = `SELECT ${copied.map(({ selected }) => selected)} FROM (${sql}) chunk(${names})`;
  return { select, spellings: copied.map(({ spelling }) => spelling) };
}

/** How a column travels in a binary COPY. It is cast, so that its bytes are of the planned type whatever has become of the table. */
function copiedColumn(column: JobColumn, name: string): { selected: string; spelling: Spelling } {
  const { from, type, declared } = column;
  const plainName = from.replace(/\(\d+\)/, '').replace(/^character$/, 'bpchar');
  if (!declared && type === BINARY.get(plainName)) return { selected: `${name}::${plainName}`, spelling: 'postgres' };

  const [precision = 0, scale = 0] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type)?.slice(1).map(Number) ?? [];
  if (!declared && precision > 0 && precision <= MAX_DIGITS && from === `numeric(${precision},${scale})`) {
    return { selected: `${name}::${from}`, spelling: 'postgres' };
  }
  // A cast to text is not always what the type prints, and IS NULL also holds for a row of NULLs.
  return {
    selected: `CASE WHEN num_nulls(${name}) = 0 THEN format('%s', ${name}) END`,
    spelling: textSpelling(column, 'plain'),
  };
}
