import { about } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { findColumn } from '../../table/types.js';
import { taskCount, textBytes } from '../sizing.js';
import type { DatabaseColumn, Dialect, Session } from './dialect.js';
import { provePredicates, readPredicates } from './predicates.js';
import type { DatabaseSettings } from './settings.js';
import { rangeConditions, type Selection, selectSql } from './statements.js';

/** Enough keys to place a bound within a few percent of a chunk. */
const SAMPLED_KEYS_PER_CHUNK = 2000;

export interface Survey {
  session: Session;
  dialect: Dialect;
  selection: Selection;
  columns: readonly DatabaseColumn[];
  /** How many chunks can be read at once. */
  readers: number;
  /** Whether all chunks will see the rows that are counted here. */
  hasSnapshot: boolean;
}

export interface Part {
  label: string;
  condition?: string;
  rows?: number | undefined;
}

/** Parts that between them hold each selected row once. */
export interface Cut {
  parts: Part[];
  rows?: number;
  warnings: string[];
}

export const ALL_ROWS: Part = { label: 'all rows' };

export async function cutIntoParts(settings: DatabaseSettings, survey: Survey): Promise<Cut> {
  if (settings.predicates) return byPredicates(settings.predicates, survey);
  const { session, selection, columns, readers } = survey;
  const key = settings.split_by === undefined ? undefined : findColumn(columns, settings.split_by, 'source.split_by');
  // A query may be dear, or give other rows each time, so it runs once unless the job says how to split it.
  if (!key && settings.query) return { parts: [ALL_ROWS], warnings: [] };
  const rows = Number((await session.rows(selectSql('count(*)', selection)))[0]?.[0]);
  const count = taskCount(textBytes(rows, columns.length), readers);
  let conditions: string[] = [];
  if (count > 1 && key) conditions = await about('source.split_by', () => keyRanges(key, count, rows, survey));
  else if (count > 1) conditions = await session.physicalRanges(selection.from, count);
  const parts = conditions.map((condition) => ({ label: condition, condition: `(${condition})` }));
  return { parts: parts.length > 0 ? parts : [ALL_ROWS], rows, warnings: [] };
}

/** Bounds are quantiles that the database works out, so skew and its own sort order are both respected. */
async function keyRanges(key: DatabaseColumn, count: number, rows: number, survey: Survey): Promise<string[]> {
  const { session, dialect, selection } = survey;
  const name = dialect.quoteName(key.name);
  const share = (count * SAMPLED_KEYS_PER_CHUNK) / rows;
  const sampled = share < 1 ? `${dialect.random} < ${share.toFixed(12)}` : undefined;
  const tiles = selectSql(
    `${name} AS k, ntile(${count}) OVER (ORDER BY ${name}) AS tile`,
    selection,
    `${name} IS NOT NULL`,
    sampled,
  );
  const firsts = `SELECT k, tile, row_number() OVER (PARTITION BY tile ORDER BY k) AS place FROM (${tiles}) t`;
  const result = await session.rows(`SELECT DISTINCT k FROM (${firsts}) f WHERE place = 1 AND tile > 1 ORDER BY k`);
  const bounds = result.map(([value]) => dialect.literal(key, value ?? ''));
  return bounds.length > 0 ? [...rangeConditions(name, bounds), `${name} IS NULL`] : [];
}

async function byPredicates(path: string, { session, selection, columns, readers, hasSnapshot }: Survey): Promise<Cut> {
  const { predicates, unmatched } = await provePredicates(session, selection, await readPredicates(path), path);
  const rows = sum(predicates, (predicate) => predicate.rows) + unmatched.rows;
  // Small files are dear, so small predicates share a task. The slack keeps a remainder from making one more.
  const size = (1.1 * rows) / taskCount(textBytes(rows, columns.length), readers);
  const parts = pack(predicates, size, (predicate) => predicate.rows).map((group): Part => {
    const [first, last] = [at(group, 0).line, at(group, group.length - 1).line];
    return {
      label: first === last ? `predicate line ${first}` : `predicate lines ${first} to ${last}`,
      condition: `(${group.map(({ condition }) => condition).join(' OR ')})`,
      rows: sum(group, (predicate) => predicate.rows),
    };
  });
  if (unmatched.rows > 0 || !hasSnapshot) parts.push({ label: 'rows that match no predicate', ...unmatched });
  const matchNone = `${counted(unmatched.rows, 'row')} ${unmatched.rows === 1 ? 'matches' : 'match'} no line of ${path}`;
  return { parts, rows, warnings: unmatched.rows > 0 ? [`${matchNone}; extracted all the same.`] : [] };
}
