import { TEXT } from '../../columns/types/stored-types.js';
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

/**
 * An append goes on from the local table, which the upload then mirrors. So unless that has all that S3 has, it is first
 * made equal to S3. Either may hold rows that the source has since deleted, so only --full-refresh gives one up.
 */
export async function catchUp(context: JobContext, { store, manifest: uploaded }: UploadedTable): Promise<void> {
  const { target, job, staging, emit } = context;
  const local = await readManifest(target.final, job.name);
  const since = local?.append?.since ?? '';
  const isRefreshPending =
    local?.append?.refreshes === store.location && since > (uploaded?.append?.since ?? uploaded?.run ?? '');
  if (isRefreshPending) return;
  const where = `${store.location}/${job.name}`;
  if (!uploaded?.append) {
    if (!(await holdsRowsInScope(context, store))) return;
    throw new ParquetryError(
      `cannot append to ${where}: it was not loaded with "mode: append". Run once with --full-refresh, which replaces its rows with the source's.`,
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
  if (since === uploaded.append.since && signatures(uploaded, inside).every((file) => here.has(file))) return;

  const files = keyedFiles(uploaded, uploaded.partitions);
  const paths = await Promise.all((await stageRemoteFiles(context, store, files)).map((key) => staging.fetch(key)));
  await publish(target.final, {
    manifest: { ...uploaded, uploadedTo: store.location },
    added: files.map(({ key }, index) => ({ key, path: at(paths, index) })),
    stale: staleKeys(local, uploaded),
  });
  const there = new Set(signatures(uploaded));
  const dropped = [...here].filter((file) => !there.has(file)).length;
  if (dropped === 0) return;
  emit({
    event: 'job:warning',
    message: `S3 was ahead, so its files replaced ${counted(dropped, 'local file')}; what it has not loaded is read again.`,
  });
}

/** The job's types are not known yet, so folder names are matched as text. */
async function holdsRowsInScope({ job, engine }: JobContext, store: Store): Promise<boolean> {
  const listed = tableFilesAmong(job.name, await store.list(job.name));
  const layout = { columns: job.partition_by.map((name) => ({ name, type: TEXT })), partitionBy: job.partition_by };
  return (
    await inScope(
      engine,
      job.partitions,
      layout,
      listed.map(({ values }) => values),
    )
  ).includes(true);
}
