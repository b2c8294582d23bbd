import type { JobSpec } from '../../bus/messages.js';
import { findColumn } from '../../columns/types/stored-types.js';
import type { Job } from '../../jobs/job-file.js';
import { tableNamed } from '../../sql/tables.js';
import { ParquetryError } from '../../support/errors.js';
import { fingerprint } from '../../support/hash.js';
import { quoteName } from '../../support/quoting.js';
import { tableQuery } from '../../table/formats.js';
import { keyedFiles, type Manifest, readManifest } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import { assertSamePartitioning, splitByScope } from '../publishing/published-table.js';
import type { UploadedTable } from '../publishing/uploaded-table.js';
import { beginByCursor } from './by-cursor.js';
import { catchUp } from './catch-up.js';
import { cursorSettings, identityColumns } from './cursor.js';
import type { Mode, PublishedTable } from './mode.js';
import { replace } from './replace.js';

/** The keys that choose among the records of a file, which an append reads only once. */
const CHOOSING_KEYS = ['where', 'members', 'records', 'record', 'once_per'];

/** Every published row stays. New files are read, or a database's rows from its cursor on, and they are added. */
export const append: Mode = {
  isIncremental: true,

  assertFits(job, spec) {
    const cursor = cursorSettings(job);
    if (cursor) identityColumns(job, cursor, spec);
  },

  async begin(context, uploaded) {
    const { job, run, upload, fullRefresh, sample } = context;
    const published = fullRefresh
      ? (await replace.begin(context, uploaded)).published
      : await readAppended(context, uploaded);
    const { manifest, kept } = published;
    const before = fullRefresh ? undefined : manifest?.append;
    const cursor = cursorSettings(job);
    const byCursor = cursor && (await beginByCursor(context, cursor, before ? manifest : undefined, kept));
    return {
      published,
      known: {
        cursor: byCursor?.loaded,
        loaded: sample ? undefined : (before?.files ?? []),
        loadedValues: (column) => loadedValues(context, published, column),
      },
      knownRejects: byCursor?.knownRejects,

      async chooseRows(inner, extraction, rewritten) {
        const stale = manifest && kept.length > 0 ? staleRows(job, manifest, extraction.spec.spec) : [];
        const warned = { ...extraction, warnings: [...extraction.warnings, ...stale] };
        return byCursor?.chooseRows(inner, warned, rewritten) ?? warned;
      },

      async record(extraction, built) {
        const { spec } = extraction.spec;
        const first = {
          since: run,
          refreshes: fullRefresh ? upload?.location : undefined,
          selection: selectionHash(job),
        };
        const versions = { lookups: lookupVersions(spec), select: selectVersion(job) };
        return {
          append: {
            ...(before ?? first),
            files: extraction.loaded,
            ...versions,
            ...(await byCursor?.record(extraction, built)),
          },
        };
      },
    };
  },
};

async function readAppended(context: JobContext, uploaded: UploadedTable | undefined): Promise<PublishedTable> {
  const { job, target } = context;
  if (uploaded) await catchUp(context, uploaded);
  const manifest = await readManifest(target.final, job.name);
  if (!manifest) return { manifest, outside: [], kept: [] };
  assertAppendable(job, manifest);
  assertSamePartitioning(job, manifest.partitionBy);
  const { inside, outside } = await splitByScope(context, manifest);
  return { manifest, outside, kept: inside };
}

async function loadedValues(
  { engine, target }: JobContext,
  { manifest, kept }: PublishedTable,
  column: string,
): Promise<string[]> {
  if (!manifest || kept.length === 0) return [];
  const name = quoteName(findColumn(manifest.columns, column, 'source.once_per').name);
  const paths = keyedFiles(manifest, kept).map(({ key }) => target.final.path(key));
  return (
    await engine.rows<[string]>(`SELECT DISTINCT CAST(${name} AS VARCHAR) FROM (${tableQuery(manifest, paths)})`)
  ).flat();
}

/** Stands for the settings that choose rows. If they change, rows behind the cursor may be wanted and never read. */
function selectionHash({ source, filter, partitions }: Job): string {
  const chosen =
    source.type === 'database'
      ? [source.table, source.query, source.where, source.cursor?.toLowerCase()]
      : CHOOSING_KEYS.flatMap((wanted) => Object.entries(source).filter(([key, value]) => key === wanted && value));
  return fingerprint([chosen, filter, partitions]);
}

function assertAppendable(job: Job, { append }: Manifest): void {
  if (append?.selection === selectionHash(job)) return;
  const cause = append
    ? 'a key that chooses its rows, such as "where", "members", "cursor", "filter" or "partitions", changed since it was loaded'
    : 'it was not loaded with "mode: append"';
  throw new ParquetryError(`cannot append to the table: ${cause}. Run once with --full-refresh.`);
}

/** By name, the versions of the tables that a run looked up. */
function lookupVersions({ transform, tables }: JobSpec): Record<string, string> {
  return Object.fromEntries(transform.lookups.map(({ table }) => [table, tableNamed(tables, table).version ?? '']));
}

function selectVersion({ select }: Job): string | undefined {
  return select && fingerprint(select);
}

/** Warns where the loaded rows were made in another way than the new ones. */
function staleRows(job: Job, { append }: Manifest, spec: JobSpec): string[] {
  const lookups = Object.entries(lookupVersions(spec))
    .filter(([table, version]) => (append?.lookups?.[table] ?? version) !== version)
    .map(([table]) => `"${table}" has changed, but the rows already loaded keep what they looked up in it.`);
  const select =
    append?.select === selectVersion(job)
      ? []
      : ['"select" has changed, but the rows already loaded stay as they are.'];
  return [...lookups, ...select].map((change) => `${change} To redo them, run with --full-refresh.`);
}
