import { TEXT } from '../../columns/types/stored-types.js';
import { keepMsOf } from '../../jobs/schema.js';
import type { S3Store } from '../../storage/s3/store.js';
import type { Store } from '../../storage/store.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { publish } from '../../table/commit.js';
import { tableFilesAmong } from '../../table/hive/adopt.js';
import { keyedFiles, type Manifest, readManifest, staleKeys } from '../../table/manifest.js';
import { inScope } from '../../table/scope.js';
import type { JobContext } from '../context.js';
import { splitByScope } from '../publishing/published-table.js';
import { stageRemoteFiles, type UploadedTable } from '../publishing/uploaded-table.js';
import { verbOf } from './mode.js';

/** So many runs of other hosts can pass before a host is warned, needlessly, that S3 was ahead of it. */
const EARLIER_RUNS = 48;

/**
 * An append or a merge goes on from the local table, which the upload then mirrors. So unless that has all that S3 has, it is first
 * made equal to S3. Either may hold rows that the source has since deleted, so only --full-refresh gives one up.
 */
export async function catchUp(context: JobContext, { store, manifest: uploaded }: UploadedTable): Promise<void> {
  const { home, target, job, emit } = context;
  const local = await readManifest(home, job.name);
  const since = local?.append?.since ?? '';
  if (context.isUploadOnly && uploaded?.append) return;
  const isRefreshPending =
    local?.append?.refreshes === store.location && since > (uploaded?.append?.since ?? uploaded?.run ?? '');
  if (isRefreshPending) return;
  const where = `${store.location}/${job.name}`;
  if (!uploaded?.append) {
    if (await holdsRowsInScope(context, store, uploaded)) {
      throw new ParquetryError(
        `cannot ${verbOf(job)} ${where}: it was not loaded with "mode: ${job.mode}". Run once with --full-refresh, which replaces its rows with the source's.`,
      );
    }
    if (!context.isUploadOnly || !(await readManifest(target.final, job.name))?.append) return;
    throw new ParquetryError(
      `${target.final.path(job.name)} may hold rows that the source no longer has. Run once without --upload-only, which sends them to S3.`,
    );
  }
  if (
    local &&
    since !== uploaded.append.since &&
    (since > uploaded.append.since || local.uploadedTo !== store.location)
  ) {
    throw new ParquetryError(
      `${where} and the local table were loaded separately. Use an empty --target to go on from S3, or --full-refresh to replace both.`,
    );
  }
  const signatures = (manifest: Manifest, partitions = manifest.partitions): string[] =>
    keyedFiles(manifest, partitions).map(({ key, sha256 }) => `${key} ${sha256}`);
  const here = new Set(local ? signatures(local) : []);
  const { inside } = await splitByScope(context, uploaded);
  // Rows leave a merged table, so there only its descent can show that this copy is the later one.
  const hasAll = !uploaded.append.merge && signatures(uploaded, inside).every((file) => here.has(file));
  if (since === uploaded.append.since && (hasAll || local?.append?.sent?.includes(uploaded.run))) return;

  await copyFromS3(context, store, uploaded, local);
  const there = new Set(signatures(uploaded));
  const dropped = [...here].filter((file) => !there.has(file)).length;
  if (dropped === 0 || (local && uploaded.append.sent?.includes(local.run))) return;
  emit({
    event: 'job:warning',
    message: `S3 was ahead, so its files replaced ${counted(dropped, 'local file')}; what it has not loaded is read again.`,
  });
}

/** Makes the local table equal to the one on S3. */
export async function copyFromS3(
  context: JobContext,
  store: S3Store,
  uploaded: Manifest,
  local: Manifest | undefined,
): Promise<void> {
  const { job, target, staging } = context;
  const files = keyedFiles(uploaded);
  const paths = await Promise.all((await stageRemoteFiles(context, store, files)).map((key) => staging.fetch(key)));
  await publish(
    { store: target.final },
    {
      keepMs: keepMsOf(job),
      manifest: { ...uploaded, catalog: undefined, uploadedTo: store.location },
      added: files.map(({ key }, index) => ({ key, path: at(paths, index) })),
      stale: staleKeys(local, uploaded),
    },
  );
}

/** The manifest's `sent`, for a run that goes on from `before`. */
export function sentRuns(
  { run }: JobContext,
  before: Manifest['append'],
  uploaded: UploadedTable | undefined,
): string[] | undefined {
  if (!uploaded) return before?.sent;
  const found = uploaded.manifest?.run;
  const earlier = (before?.sent ?? []).filter((one) => one !== found);
  return [...earlier.slice(-EARLIER_RUNS), ...(found ? [found] : []), run];
}

/** The job's types are not known yet, so folder names are matched as text. */
async function holdsRowsInScope(context: JobContext, store: Store, manifest: Manifest | undefined): Promise<boolean> {
  const { job, engine } = context;
  if (manifest?.formatName === 'iceberg') return (await splitByScope(context, manifest)).inside.length > 0;
  const listed = tableFilesAmong(job.name, await store.list(job.name));
  const layout = { columns: job.partition_by.map((name) => ({ name, type: TEXT })), partitionBy: job.partition_by };
  return (await inScope(engine, job.partitions, layout, listed)).length > 0;
}
