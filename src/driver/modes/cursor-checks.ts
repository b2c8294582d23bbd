import { basename } from 'node:path';
import { type Column, findColumn, isExactNumber } from '../../columns/types/stored-types.js';
import { CURSOR_REMEDY } from '../../sources/database/cursor.js';
import { rawColumn } from '../../sql/evaluate.js';
import { passesThrough } from '../../sql/transform.js';
import { counted } from '../../support/format.js';
import { fingerprint } from '../../support/hash.js';
import { quoteName, quoteText } from '../../support/quoting.js';
import { tableQuery } from '../../table/formats.js';
import type { Layout } from '../../table/layout.js';
import type { Manifest } from '../../table/manifest.js';
import { ROW_PLACE } from '../../table/places.js';
import type { Extraction } from '../building/extract.js';
import type { JobContext } from '../context.js';
import type { CursorSettings, Overlap } from './cursor.js';
import { listedRows } from './listings.js';

// A cursor is trusted to grow. These look for the signs that it has not, each of which means that rows are skipped.

/** Stands for the server and the database, whatever the connection's other settings are. */
export function originOf({ job: { source }, connections }: JobContext): string | undefined {
  const connection = source.type === 'database' ? connections[source.connection] : undefined;
  if (!connection) return undefined;
  // A file is the same wherever its project is moved to.
  return fingerprint(
    connection.kind === 'duckdb' ? basename(connection.location) : connection.location.replace(/^\w+:|\?.*/g, ''),
  );
}

export function checkOrigin(context: JobContext, { cursor }: CursorSettings, { append }: Manifest): string[] {
  if (!append?.origin || append.origin === originOf(context)) return [];
  return [
    `the connection's "url" names another database than at the last run, and the append goes on from the same value of the cursor "${cursor}". If it is not the same data, run once with --full-refresh.`,
  ];
}

/** A number that has started again may already be past the table's highest. The rows at that value are then other rows. */
export async function checkLastRows(
  { job, engine, staging, target }: JobContext,
  { cursor }: CursorSettings,
  { spec: { spec }, pieces }: Extraction,
  manifest: Manifest,
  { bounds, keys }: Overlap,
): Promise<string[]> {
  const column = findColumn(spec.layout.columns, cursor, 'source.cursor');
  if (!bounds || bounds.high === manifest.append?.doubted || !isExactNumber(column.type) || pieces.length === 0)
    return [];
  const isUnchanged = ({ name, type }: Column): boolean =>
    passesThrough(job, name) &&
    spec.columns.some((own) => own.name === name) &&
    (manifest.append?.identity?.includes(name) ?? true) &&
    spec.layout.columns.some((now) => now.name === name && now.type === type);
  const compared = manifest.columns.filter(isUnchanged).map(({ name }) => quoteName(name));
  if (compared.length === 0) return [];
  const last = (rows: string): string =>
    `(SELECT ${compared} FROM (${rows}) WHERE ${quoteName(column.name)} = ${quoteText(bounds.high)}::${column.type})`;
  const fresh = last(await piecesQuery(staging, spec.layout, pieces));
  const paths = keys.map((key) => target.final.path(key));
  const loaded = last(tableQuery(manifest, paths));
  if (!(await engine.count(`SELECT (EXISTS ${fresh} AND NOT EXISTS (${fresh} INTERSECT ${loaded}))::INTEGER`)))
    return [];
  return [
    `the source's row at ${bounds.high} of the cursor "${column.name}" is not the one that was loaded. It was updated, or the cursor has started again and the new rows before that are skipped. ${CURSOR_REMEDY}`,
  ];
}

/** Rows that have appeared behind the last run's census, and that this run does not add, came too late. */
export async function checkLateRows(
  { engine, staging }: JobContext,
  { cursor }: CursorSettings,
  extraction: Extraction,
  manifest: Manifest,
): Promise<string[]> {
  const { spec } = extraction.spec;
  const earlier = manifest.append?.census;
  if (!earlier || !extraction.census || extraction.census.behind <= earlier.rows) return [];
  const column = findColumn(spec.layout.columns, cursor, 'source.cursor');
  const count = (rows: string, name: string, condition = 'true'): Promise<number> =>
    engine.count(`SELECT count(*) FROM (${rows}) WHERE ${name} <= ${censusBound(earlier, column)} AND ${condition}`);
  const added = await count(await piecesQuery(staging, spec.layout, extraction.pieces), quoteName(column.name));
  const leftOut =
    extraction.filtered > 0
      ? await count(await listedRows(staging, extraction), rawColumn(0), `${ROW_PLACE} IS NULL`)
      : 0;
  return lateRowsWarning(column, earlier, extraction, added + leftOut);
}

type EarlierCensus = NonNullable<NonNullable<Manifest['append']>['census']>;

export function censusBound({ upTo }: EarlierCensus, { type }: Column): string {
  return `TRY_CAST(${quoteText(upTo.trim())} AS ${type})`;
}

/** `explained` is by how many rows the source should have grown behind the census, going by what the run has read. */
export function lateRowsWarning(
  { name }: Column,
  earlier: EarlierCensus,
  { census, rejected }: Extraction,
  explained: number,
): string[] {
  const missed = (census?.behind ?? 0) - earlier.rows - explained - rejected;
  if (!census || missed <= 0) return [];
  return [
    `the source has gained ${counted(missed, 'row')} behind the cursor "${name}", which was at ${earlier.upTo.trim()}, and this run does not add ${missed === 1 ? 'it' : 'them'}. For rows that commit late, set "lookback". ${CURSOR_REMEDY}`,
  ];
}

async function piecesQuery(
  staging: JobContext['staging'],
  layout: Layout,
  pieces: Extraction['pieces'],
): Promise<string> {
  return tableQuery(layout, await Promise.all(pieces.map(({ key }) => staging.fetch(key))));
}
