import type { JobSpec } from '../../bus/messages.js';
import type { LoadedCursor } from '../../sources/context.js';
import { readParquet } from '../../sql/fragments.js';
import type { Manifest, Partition } from '../../table/manifest.js';
import type { Extraction } from '../building/extract.js';
import type { BuiltPartition } from '../building/repartition.js';
import type { JobContext } from '../context.js';
import { type CursorSettings, cursorOfFile, findOverlap, identityColumns, withoutLoadedRows } from './cursor.js';
import { checkLastRows, checkLateRows, checkOrigin, originOf } from './cursor-checks.js';
import { storedRejects, withoutKnownRejects } from './known-rejects.js';
import type { Load } from './mode.js';

/** The part of an append that only a database has. */
export interface CursorLoad extends Required<Pick<Load, 'chooseRows' | 'knownRejects'>> {
  loaded: LoadedCursor | undefined;
  record(extraction: Extraction, built: readonly BuiltPartition[]): Promise<Partial<Manifest['append']>>;
}

/** `manifest` is absent on a first load. */
export async function beginByCursor(
  context: JobContext,
  cursor: CursorSettings,
  manifest: Manifest | undefined,
  kept: readonly Partition[],
): Promise<CursorLoad> {
  const { job, engine, staging } = context;
  const before = manifest?.append;
  const overlap = manifest && kept.length > 0 ? await findOverlap(context, cursor, manifest, kept) : undefined;
  const stored = before ? await storedRejects(context, before.since) : [];
  /** The source's columns that all loaded rows have. A column that was added later is NULL in the older ones. */
  const originalColumns = ({ columns }: JobSpec): string[] =>
    overlap ? (before?.identity ?? manifest?.columns.map(({ name }) => name) ?? []) : columns.map(({ name }) => name);
  let doubted = before?.doubted;

  return {
    loaded: overlap?.bounds && { ...overlap.bounds, countedUpTo: before?.census?.upTo },
    knownRejects: stored.length > 0 ? await engine.count(`SELECT count(*) FROM ${readParquet(stored)}`) : 0,

    async chooseRows(inner, read, rewritten) {
      const extraction = await withoutKnownRejects(context, read, stored, originalColumns(read.spec.spec));
      if (!manifest || !overlap) return extraction;
      const { spec } = extraction.spec;
      const all = identityColumns(job, cursor, spec);
      const original = new Set(originalColumns(spec).map((name) => name.toLowerCase()));
      const newer = cursor.key ? [] : all.filter((name) => !original.has(name.toLowerCase()));
      const identity = all.filter((name) => !newer.includes(name));
      const added = await withoutLoadedRows(inner, extraction, { identity, newer }, overlap, rewritten);
      if (cursor.check_cursor === false) return added;
      const changed = await checkLastRows(context, cursor, extraction, manifest, overlap);
      if (changed.length > 0) doubted = overlap.bounds?.high;
      const doubts = [
        ...checkOrigin(context, cursor, manifest),
        ...changed,
        ...(await checkLateRows(context, cursor, added, manifest)),
      ];
      return { ...added, warnings: [...added.warnings, ...doubts] };
    },

    async record({ spec: { spec }, census }, built) {
      for (const { file, key } of built.flatMap(({ files }) => files)) {
        file.cursor = await cursorOfFile(engine, cursor.cursor, spec.layout, await staging.fetch(key));
      }
      const counted = census && { upTo: census.upTo, rows: census.rows };
      return { origin: originOf(context), identity: originalColumns(spec), census: counted, doubted };
    },
  };
}
