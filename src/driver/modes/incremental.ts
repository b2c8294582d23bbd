// What an append and a merge share: each goes on from the table that the last run left.

import type { JobSpec } from '../../bus/messages.js';
import type { Job } from '../../jobs/job-file.js';
import { tableNamed } from '../../sql/tables.js';
import { ParquetryError } from '../../support/errors.js';
import { fingerprint } from '../../support/hash.js';
import { fileKeys, type Manifest, readManifest } from '../../table/manifest.js';
import type { Extraction } from '../building/extract.js';
import { publishedTable } from '../building/table-files.js';
import type { JobContext } from '../context.js';
import { assertSamePartitioning, splitByScope } from '../publishing/published-table.js';
import type { UploadedTable } from '../publishing/uploaded-table.js';
import { catchUp, sentRuns } from './catch-up.js';
import { originOf } from './cursor-checks.js';
import { type Load, type PublishedTable, verbOf } from './mode.js';
import { replace } from './replace.js';

/** The keys that choose among the records of a file, which is read only once. */
const CHOOSING_KEYS = ['where', 'members', 'sheet', 'records', 'record', 'once_per', 'key', 'cursor'];

export interface Incremental extends Required<Pick<Load, 'published' | 'known'>> {
  /** The manifest to go on from. It is absent on a first load. */
  before: Manifest | undefined;
  joinsSmallFiles: boolean;
  /** Warns where the loaded rows were made in another way than the new ones. */
  staleRows(extraction: Extraction): string[];
  record(extraction: Extraction): NonNullable<Manifest['append']>;
}

export async function beginIncremental(context: JobContext, uploaded: UploadedTable | undefined): Promise<Incremental> {
  const { job, run, upload, fullRefresh, sample } = context;
  const published = fullRefresh
    ? (await replace.begin(context, uploaded)).published
    : await readLoaded(context, uploaded);
  const before = fullRefresh ? undefined : published.manifest;
  const sent = sentRuns(context, before?.append, uploaded);
  return {
    published,
    before,
    known: {
      loaded: sample ? undefined : (before?.append?.files ?? []),
      loadedRows: before && publishedTable(context, before, fileKeys(before, published.kept)),
    },

    // Without `sent`, only its files can show that this table is ahead of the one on S3.
    joinsSmallFiles: sent !== undefined || !before?.uploadedTo,
    staleRows: ({ spec: { spec } }) => (before && published.kept.length > 0 ? staleRows(job, before, spec) : []),

    record({ spec: { spec }, loaded, census }) {
      const first = {
        since: run,
        refreshes: fullRefresh ? upload?.location : undefined,
        selection: selectionHash(job),
      };
      const versions = { lookups: lookupVersions(spec), select: selectVersion(job) };
      const source = { origin: originOf(context), census: census && { upTo: census.upTo, rows: census.rows } };
      return { ...(before?.append ?? first), files: loaded, sent, ...versions, ...source };
    },
  };
}

async function readLoaded(context: JobContext, uploaded: UploadedTable | undefined): Promise<PublishedTable> {
  const { job, home } = context;
  if (uploaded) await catchUp(context, uploaded);
  const manifest = await readManifest(home, job.name);
  if (!manifest) return { manifest, outside: [], kept: [] };
  assertLoadedAlike(job, manifest);
  assertSamePartitioning(job, manifest.partitionBy);
  const { inside, outside } = await splitByScope(context, manifest);
  return { manifest, outside, kept: inside };
}

/** Stands for the settings that choose rows. If they change, rows behind the cursor may be wanted and never read. */
function selectionHash({ source, filter, partitions }: Job): string {
  const chosen =
    source.type === 'database'
      ? [source.table, source.query, source.where, source.cursor?.toLowerCase()]
      : CHOOSING_KEYS.flatMap((wanted) => Object.entries(source).filter(([key, value]) => key === wanted && value));
  return fingerprint([chosen, filter, partitions]);
}

function assertLoadedAlike(job: Job, { append }: Manifest): void {
  const isSameMode = append && Boolean(append.merge) === (job.mode === 'merge');
  if (isSameMode && append.selection === selectionHash(job)) return;
  const cause = isSameMode
    ? 'a key that chooses its rows, such as "where", "members", "key", "cursor", "filter" or "partitions", changed since it was loaded'
    : `it was not loaded with "mode: ${job.mode}"`;
  throw new ParquetryError(`cannot ${verbOf(job)} the table: ${cause}. Run once with --full-refresh.`);
}

/** By name, the versions of the tables that a run looked up. */
function lookupVersions({ transform, tables }: JobSpec): Record<string, string> {
  return Object.fromEntries(transform.lookups.map(({ table }) => [table, tableNamed(tables, table).version ?? '']));
}

function selectVersion({ select }: Job): string | undefined {
  return select && fingerprint(select);
}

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
