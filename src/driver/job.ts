import { join } from 'node:path';
import { schemaDifferences } from '../columns/types/stored-types.js';
import { linkOrCopy } from '../storage/files.js';
import { about } from '../support/errors.js';
import { counted } from '../support/format.js';
import { assertChecksHold } from '../table/checks.js';
import { publish, type TableChange } from '../table/commit.js';
import { assertFewPartitions } from '../table/limits.js';
import {
  FORMAT_VERSION,
  fileKeys,
  folderOf,
  keyedFiles,
  type Manifest,
  readManifest,
  sortPartitions,
  staleKeys,
  type Totals,
  totals,
} from '../table/manifest.js';
import { type Build, buildFiles, type PublishedTable } from './building/build-files.js';
import type { Extraction } from './building/extract.js';
import type { JobContext } from './context.js';
import { catchUp } from './modes/catch-up.js';
import { assertAppendable, lookupVersions, selectionHash, selectVersion, staleRows } from './modes/cursor.js';
import { planUpload, type Upload } from './publishing/plan-upload.js';
import { assertKeysStayApart, assertSamePartitioning, splitByScope } from './publishing/published-table.js';
import { stageRemoteFiles, type UploadedTable, withUploadedTable } from './publishing/uploaded-table.js';
import { assertNoWipe, assertStillAppended, whereToRecord } from './publishing/wipe-guard.js';

/** Takes one job from its source to its published table, and to S3. The caller holds the table's lock. */
export async function runJob(context: JobContext, reads: readonly string[]): Promise<Totals & { rejected: number }> {
  const { target, signal, emit } = context;
  return withUploadedTable(context, async (remote) => {
    const build = await buildFiles(context, reads, await readStanding(context, remote));
    const { extraction, built } = build;
    const stale =
      build.manifest && build.loaded.length > 0 ? staleRows(context.job, build.manifest, extraction.spec.spec) : [];
    for (const message of [...extraction.warnings, ...stale]) emit({ event: 'job:warning', message });
    const change = await localChange(context, build);
    assertNoWipe(context, extraction.emptiedBy, build.manifest, change, target.final.location);
    const outside = new Set(build.outside);
    const inside = change.manifest.partitions.filter((partition) => !outside.has(partition));
    const upload = remote && (await planUpload(context, remote, change.manifest, inside, extraction.spec));
    if (remote && upload) assertNoWipe(context, extraction.emptiedBy, remote.manifest, upload, remote.store.location);

    emit({ event: 'job:stage', stage: 'check' });
    const written = totals(
      built.map(({ partition, files }) => ({ ...partition, files: files.map(({ file }) => file) })),
    );
    await runChecks(context, build, change, written.rows, upload);
    await keepRejects(context, extraction);

    signal.throwIfAborted();
    emit({ event: 'job:stage', stage: 'publish' });
    await publish(target.final, change);
    if (remote && upload) {
      emit({ event: 'job:stage', stage: 'upload' });
      await about('published locally, but the upload failed', () => publish(remote.store, upload, remote.lease.renew));
      emit({
        event: 'job:uploaded',
        location: remote.store.location,
        files: upload.added.length,
        removed: upload.stale.length,
      });
    }
    return { ...written, rejected: extraction.rejected };
  });
}

async function readStanding(context: JobContext, remote: UploadedTable | undefined): Promise<PublishedTable> {
  const { job, target, fullRefresh, sample } = context;
  const isAppend = job.mode === 'append' && !fullRefresh;
  if (isAppend && remote) await catchUp(context, remote);
  const manifest = await readManifest(target.final, job.name);
  assertStillAppended(context, [manifest, remote?.manifest]);
  if (!manifest || sample || (!isAppend && isOutdatedCopy(manifest, remote)))
    return { manifest, outside: [], loaded: [] };
  if (isAppend) {
    assertAppendable(job, manifest);
    assertSamePartitioning(job, manifest.partitionBy);
  }
  const { inside, outside } = await splitByScope(context, manifest);
  return { manifest, outside, loaded: isAppend ? inside : [] };
}

/** Whether another host has since given the table on S3 another schema, so that no local partition can stay. */
function isOutdatedCopy(local: Manifest, remote: UploadedTable | undefined): boolean {
  if (!remote?.manifest || local.uploadedTo !== remote.store.location) return false;
  return remote.manifest.run > local.run && schemaDifferences(local.columns, remote.manifest.columns).length > 0;
}

async function localChange(
  { job, run, target, staging, upload, fullRefresh }: JobContext,
  { manifest: before, outside, loaded, extraction, built, rewritten }: Build,
): Promise<TableChange> {
  const { layout } = extraction.spec.spec;
  const grown = new Set(built.map(({ partition }) => folderOf(layout, partition)));
  const untouched = loaded.filter((partition) => !grown.has(folderOf(layout, partition)));
  const firstLoad = {
    since: run,
    refreshes: fullRefresh ? upload?.location : undefined,
    selection: selectionHash(job),
  };
  const mayGrow = job.mode === 'append' || job.partition_by.length > 0;
  const manifest: Manifest = {
    format: FORMAT_VERSION,
    table: job.name,
    run,
    publishedAt: new Date().toISOString(),
    uploadedTo: upload?.location ?? before?.uploadedTo,
    append:
      job.mode === 'append'
        ? {
            ...((!fullRefresh && before?.append) || firstLoad),
            files: extraction.loaded,
            lookups: lookupVersions(extraction.spec.spec),
            select: selectVersion(job),
          }
        : undefined,
    source:
      mayGrow && 'path' in job.source
        ? { type: job.source.type, columns: extraction.columns.map((column) => ({ ...column })) }
        : undefined,
    where: whereToRecord(job, before, outside),
    columns: layout.columns,
    partitionBy: layout.partitionBy,
    partitions: sortPartitions([...outside, ...untouched, ...built.map(({ partition }) => partition)]),
  };
  const added = await Promise.all(
    built.flatMap(({ partition, files }) =>
      files.map(async ({ file, key, crc }) => ({
        crc,
        key: `${job.name}/${folderOf(layout, partition)}${file.name}`,
        path: await staging.fetch(key),
      })),
    ),
  );
  assertFewPartitions(manifest.partitions.length);
  const stale = staleKeys(before, manifest);
  assertKeysStayApart(target, [...fileKeys(manifest), ...stale]);
  return { manifest, added: [...added, ...[...rewritten].map(([key, path]) => ({ key, path }))], stale };
}

async function runChecks(
  context: JobContext,
  { outside, loaded, rewritten }: Build,
  { manifest, added }: TableChange,
  rows: number,
  upload: Upload | undefined,
): Promise<void> {
  const { job, target, staging, engine, upload: store, sample } = context;
  const key = job.checks.unique?.map((name) => name.toLowerCase());
  // A key that includes the partition columns cannot repeat across partitions.
  const needsOutside = key && !manifest.partitionBy.every((name) => key.includes(name.toLowerCase()));
  const kept = keyedFiles(manifest, needsOutside && !upload ? [...loaded, ...outside] : loaded).map(
    (file) => rewritten.get(file.key) ?? target.final.path(file.key),
  );
  const onS3 = needsOutside && upload ? keyedFiles(manifest, upload.outside) : [];
  const uploaded = new Map(upload?.added.map((file) => [file.key, file.path]));
  const staged = store
    ? await stageRemoteFiles(
        context,
        store,
        onS3.filter((file) => !uploaded.has(file.key)),
      )
    : [];
  const fromS3 = [
    ...onS3.flatMap((file) => uploaded.get(file.key) ?? []),
    ...(await Promise.all(staged.map(staging.fetch))),
  ];
  await assertChecksHold(engine, sample ? { ...job.checks, min_rows: undefined } : job.checks, manifest, {
    written: added.flatMap((file) => (rewritten.has(file.key) ? [] : file.path)),
    kept: [...kept, ...fromS3],
    rows: rows + totals(loaded).rows,
  });
}

async function keepRejects(
  { job, run, target, staging, emit }: JobContext,
  { rejected, rejectsFiles }: Extraction,
): Promise<void> {
  if (rejected === 0) return;
  const folder = join(target.rejects, job.name, run);
  for (const [index, { key }] of rejectsFiles.entries()) {
    await linkOrCopy(await staging.fetch(key), join(folder, `part-${index}.parquet`));
  }
  emit({
    event: 'job:warning',
    message: `set ${counted(rejected, 'bad record')} aside in ${folder}. Query them as _rejects.`,
  });
}
