import type { JobSpec } from '../../bus/messages.js';
import { findColumn, isExactNumber, isTemporal } from '../../columns/types/stored-types.js';
import { type Job, plainJob } from '../../jobs/job-file.js';
import type { DatabaseSettings } from '../../sources/database/settings.js';
import { passesThrough } from '../../sql/transform.js';
import { about, ParquetryError } from '../../support/errors.js';
import { at, mapConcurrently, PARALLEL_FILES } from '../../support/lists.js';
import { quoteName, quoteText } from '../../support/quoting.js';
import { keyedFiles, type Manifest, type Partition } from '../../table/manifest.js';
import type { Evolved } from '../building/evolve-schema.js';
import { type Extraction, extractJob } from '../building/extract.js';
import { piecesTable, stagePublished } from '../building/table-files.js';
import type { JobContext } from '../context.js';

// An append reads from the highest cursor value in the table, inclusive, or from `lookback` before it.
// Rows in that overlap are then matched with the published ones, and only the surplus is added.

const TIME_UNITS: Record<string, string> = { s: 'seconds', m: 'minutes', h: 'hours', d: 'days', w: 'weeks' };

/** More than any time zone explains. */
const FUTURE_MS = 2 * 86_400_000;

export type CursorSettings = Pick<DatabaseSettings, 'key' | 'lookback' | 'check_cursor'> & { cursor: string };

/** The stretch of cursor values that is both loaded and read again. */
export interface Overlap {
  /** Absent while the table has no cursor value. */
  bounds?: { low: string; high: string };
  /** The published files with rows in it, or with a NULL cursor. */
  keys: string[];
}

export function cursorSettings({ source }: Job): CursorSettings | undefined {
  return source.type === 'database' && source.cursor ? { ...source, cursor: source.cursor } : undefined;
}

/** The columns by which a row that was read again is known in the table. */
export function identityColumns(job: Job, { cursor, key, lookback }: CursorSettings, spec: JobSpec): string[] {
  const names = [cursor, ...(key ?? spec.columns.map(({ name }) => name))];
  const lost = names.find((name) => !passesThrough(job, name));
  if (lost) {
    const remedy = key || lost === cursor ? 'and give what you make of it another name' : 'or set "source.key"';
    throw new ParquetryError(
      `"mode: ${job.mode}" knows loaded rows by "${lost}", which "select" changes or drops. Select it as it is, ${remedy}.`,
    );
  }
  const columns = names.map((name) => findColumn(spec.layout.columns, name, 'source.key'));
  const { name, type } = at(columns, 0);
  if (!isExactNumber(type) && !isTemporal(type)) {
    throw new ParquetryError(
      `source.cursor: "${name}" is stored as ${type}. Declare it as a number, date or timestamp in "types".`,
    );
  }
  if (lookback && isTemporal(type) !== /[a-z]/.test(lookback)) {
    throw new ParquetryError(
      `source.lookback: for a cursor of type ${type}, give ${isTemporal(type) ? 'a time like "15 minutes"' : 'a plain number'}.`,
    );
  }
  return [...new Set(columns.map((column) => column.name))];
}

export async function findOverlap(
  { engine, emit }: JobContext,
  { cursor, lookback }: CursorSettings,
  manifest: Manifest,
  loaded: readonly Partition[],
): Promise<Overlap> {
  const { type } = findColumn(manifest.columns, cursor, 'source.cursor');
  const files = keyedFiles(manifest, loaded);
  const [, amount = '0', unit] = /^([\d.]+) ?([a-z])?/.exec(lookback ?? '') ?? [];
  const step = isTemporal(type) ? `INTERVAL '${amount} ${TIME_UNITS[unit ?? 's']}'` : amount;
  const highs = quoteText(JSON.stringify(files.map((file) => file.cursor?.max ?? null)));
  const bounds = engine.rows<[string | null, string | null, (boolean | null)[]]>(`
    SELECT CAST(low AS VARCHAR), CAST(high AS VARCHAR), list_transform(highs, lambda value: value >= low)
    FROM (SELECT CAST(from_json(${highs}, '["VARCHAR"]') AS ${type}[]) AS highs, list_max(highs) AS high, CAST(high - ${step} AS ${type}) AS low)`);
  const [row] = await about(`source.lookback reaches past the least ${type}, so lower it`, () => bounds);
  const [low, high, reached = []] = row ?? [];
  const keys = files.filter((file, index) => reached[index] || file.cursor?.hasNull).map(({ key }) => key);
  if (high && /^\d{4,}-/.test(high) && Date.parse(high.split(' ')[0] ?? '') > Date.now() + FUTURE_MS) {
    const message = `the table's highest cursor value is ${high}, so new rows before that are missed. Exclude it with "where".`;
    emit({ event: 'job:warning', message });
  }
  return low && high ? { bounds: { low, high }, keys } : { keys };
}

/**
 * Passes the extracted rows through a query that leaves out those already in the table. Equal rows are matched one for one.
 * A loaded row with a NULL in the `newer` columns may be older than they are, so it also matches by `identity` alone.
 */
export async function withoutLoadedRows(
  context: JobContext,
  extraction: Extraction,
  { identity, newer }: { identity: readonly string[]; newer: readonly string[] },
  overlap: Overlap,
  rewritten: Evolved['rewritten'],
): Promise<Extraction> {
  if (extraction.pieces.length === 0 || overlap.keys.length === 0) return extraction;
  const { job } = context;
  const { layout } = extraction.spec.spec;
  const successors = new Map([...rewritten.values()].map((made) => [made.replaces, made.key]));
  const files = await mapConcurrently(
    overlap.keys,
    PARALLEL_FILES,
    async (key) => successors.get(key) ?? stagePublished(context, key),
  );
  const tables = [piecesTable('fresh', layout, extraction.pieces), { ...layout, name: 'loaded', files }];
  const { name, type } = findColumn(layout.columns, at(identity, 0), 'source.cursor');
  const { bounds } = overlap;
  const between = bounds
    ? `${quoteName(name)} BETWEEN ${quoteText(bounds.low)}::${type} AND ${quoteText(bounds.high)}::${type}`
    : 'false';
  const overlaps = `(${quoteName(name)} IS NULL OR ${between})`;
  // Gives the rows with `verdict`, which is true for as many of each kind as are loaded.
  const matched = (rows: string, names: readonly string[], verdict: string, among = 'true', order = ''): string => {
    const columns = names.map(quoteName);
    return `(
      SELECT f.* EXCLUDE (__parquetry_copy), __parquetry_copy <= coalesce(__parquetry_copies, 0) AS ${verdict}
      FROM (SELECT *, row_number() OVER (PARTITION BY ${columns} ${order}) AS __parquetry_copy FROM ${rows}) f
      LEFT JOIN (SELECT ${columns}, count(*) AS __parquetry_copies FROM loaded WHERE ${overlaps} AND (${among}) GROUP BY ALL) l
        ON ${columns.map((column) => `f.${column} IS NOT DISTINCT FROM l.${column}`).join(' AND ')})`;
  };
  const exact = matched(`(FROM fresh WHERE ${overlaps})`, [...identity, ...newer], '__parquetry_same');
  const lacksNewer = newer.map((column) => `${quoteName(column)} IS NULL`).join(' OR ');
  const doubtful = `(FROM ${exact} WHERE NOT __parquetry_same OR ${lacksNewer})`;
  const unmatched =
    newer.length === 0
      ? `${exact} WHERE NOT __parquetry_same`
      : `${matched(doubtful, identity, '__parquetry_old', lacksNewer, 'ORDER BY __parquetry_same DESC')} WHERE NOT __parquetry_old`;
  const all = layout.columns.map((column) => quoteName(column.name));
  const query = `SELECT ${all} FROM ${unmatched} UNION ALL SELECT ${all} FROM fresh WHERE NOT ${overlaps}`;
  const surplus = {
    ...plainJob(job.name, { type: 'sql', query }),
    partition_by: layout.partitionBy,
    format: job.format,
  };
  const { pieces } = await extractJob({ ...context, job: surplus, numbered: layout }, { tables });
  return { ...extraction, pieces };
}
