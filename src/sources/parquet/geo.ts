// GeoParquet says in its footer which columns are geometries, and in which coordinate system.
import * as z from 'zod';
import { fingerprint } from '../../support/hash.js';
import { parseJson } from '../../support/json.js';

const geometry = z.looseObject({ encoding: z.string(), crs: z.unknown().optional() });
const entry = z.object({ version: z.string(), primary_column: z.string(), columns: z.record(z.string(), geometry) });
const named = z.object({ id: z.object({ authority: z.string(), code: z.union([z.string(), z.number()]) }) });

export type Geo = z.output<typeof entry>;
export type Geometry = z.output<typeof geometry>;

/** Without bounds and kinds of shapes, which hold only for the rows of one file. */
export function parseGeo(text: string | undefined): Geo | undefined {
  const geo = text === undefined ? undefined : entry.safeParse(parseJson(text)).data;
  if (!geo) return undefined;
  const columns = Object.entries(geo.columns).map(([name, { encoding, crs, edges, epoch }]) => [
    name,
    { encoding, geometry_types: [], crs, edges, epoch },
  ]);
  return { ...geo, columns: Object.fromEntries(columns) };
}

/** Equal only for geometries that can share a column. */
export function geometryMeaning({ encoding, crs, edges = 'planar', epoch }: Geometry): string {
  const id = named.safeParse(crs).data?.id;
  const unnamed = crs === null ? 'no stated system' : `the system ${fingerprint(crs ?? '').slice(0, 8)}`;
  const system = id ? `${id.authority}:${id.code}` : crs === undefined ? 'OGC:CRS84' : unnamed;
  return `${encoding} geometry in ${system}${epoch ? ` of ${epoch}` : ''}${edges === 'planar' ? '' : ` with ${edges} edges`}`;
}

/** The footer's entry for those geometries that reach the files as they are. */
export function geoFooter(geo: Geo | null, isKept: (column: string) => boolean): { geo: string } | undefined {
  const kept = Object.entries(geo?.columns ?? {}).filter(([name]) => isKept(name));
  const primary = kept.find(([name]) => name === geo?.primary_column) ?? kept[0];
  return primary && { geo: JSON.stringify({ ...geo, primary_column: primary[0], columns: Object.fromEntries(kept) }) };
}
