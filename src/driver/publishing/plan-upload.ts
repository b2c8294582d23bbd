import { schemaDifferences } from '../../columns/types/stored-types.js';
import { isHiddenFromReaders } from '../../storage/hidden.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import type { TableChange } from '../../table/commit.js';
import { adoptPartitions, type ListedFile, tableFilesAmong } from '../../table/hive/adopt.js';
import {
  FORMAT_VERSION,
  fileKeys,
  folderOf,
  formatFor,
  keyedFiles,
  type Manifest,
  type Partition,
  sortPartitions,
  staleKeys,
} from '../../table/manifest.js';
import { inScope } from '../../table/scope.js';
import type { Build } from '../building/build-files.js';
import { evolve } from '../building/evolve-schema.js';
import type { JobContext } from '../context.js';
import { modeOf } from '../modes/index.js';
import { assertSamePartitioning, isSamePartitioning, splitByScope } from './published-table.js';
import { stageRemoteFiles, type UploadedTable } from './uploaded-table.js';
import { whereToRecord } from './wipe-guard.js';

export interface Upload extends TableChange {
  to: UploadedTable;
  /** The partitions on S3 that lie outside the run's scope. */
  outside: Partition[];
}

/**
 * Works out what makes the run's scope on S3 equal to that in `local`, the next manifest. It goes
 * by the manifest and the listing on S3, never by what this host did before.
 */
export async function planUpload(
  context: JobContext,
  uploaded: UploadedTable,
  local: Manifest,
  build: Build,
): Promise<Upload> {
  const { job, target, fullRefresh, emit } = context;
  const { store, manifest: before } = uploaded;
  const { spec } = build.extraction;
  const outsideHere = new Set(build.outside);
  const wanted = local.partitions.filter((partition) => !outsideHere.has(partition));
  const sizes = await store.list(job.name);
  const listed = tableFilesAmong(job.name, sizes);
  const covered = await filesInScope(context, listed, local, store.location);
  const published = before && (await splitByScope(context, before));
  const evolved =
    published &&
    (await evolve(context, before, published.outside, spec, (files) => stageRemoteFiles(context, store, files)));
  const outside =
    evolved?.partitions ??
    (await adopt(
      context,
      uploaded,
      listed.filter(({ key }) => !covered.has(key)),
      local,
    ));

  // A digest covers values, and not the columns' names or types.
  const isComparable = before && !fullRefresh && schemaDifferences(before.columns, local.columns).length === 0;
  const present = new Map(
    (isComparable ? (published?.inside ?? []) : []).map((partition) => [
      folderOf(before ?? local, partition),
      partition,
    ]),
  );
  const isThere = ({ key, bytes }: { key: string; bytes: number }): boolean => sizes.get(key) === bytes;
  const added = [...(evolved?.rewritten ?? [])].map(([key, path]) => ({ key, path }));
  const inside = wanted.map((partition) => {
    const old = present.get(folderOf(local, partition));
    const oldFiles = old ? keyedFiles(local, [old]) : [];
    // Either copy of such a table may be gone on from, so both must have the same files.
    if (old?.digest && old.digest === partition.digest && !modeOf(job).isIncremental && oldFiles.every(isThere))
      return { ...old, fingerprint: partition.fingerprint };
    for (const { key, sha256 } of keyedFiles(local, [partition])) {
      const isSame = oldFiles.some((file) => file.key === key && file.sha256 === sha256 && isThere(file));
      if (!isSame) added.push({ key, path: target.final.path(key) });
    }
    return partition;
  });

  const { uploadedTo: _, ...shared } = local;
  const manifest = {
    ...shared,
    // Another host may have joined files outside this run's scope.
    format: formatFor(before, local, local.format > FORMAT_VERSION),
    where: whereToRecord(job, before, outside),
    partitions: sortPartitions([...outside, ...inside]),
  };
  const keys = new Set(fileKeys(manifest));
  const stale = new Set([...[...covered].filter((key) => !keys.has(key)), ...staleKeys(before, manifest)]);
  const foreign = [...sizes.keys()].filter((key) => !keys.has(key) && !stale.has(key) && !isHiddenFromReaders(key));
  if (foreign.length > 0) {
    const message = `left ${counted(foreign.length, 'key')} alone that Athena may read as part of the table, such as ${store.location}/${foreign[0]}.`;
    emit({ event: 'job:warning', message });
  }
  return { to: uploaded, manifest, added, stale: [...stale], outside };
}

async function filesInScope(
  { job, engine, fullRefresh }: JobContext,
  listed: readonly ListedFile[],
  layout: Manifest,
  location: string,
): Promise<Set<string>> {
  // Files that are partitioned otherwise cannot stay, and go only if the run covers the table or is told to replace it.
  const others = listed.filter(({ partitionBy }) => !isSamePartitioning(job, partitionBy));
  const alike = listed.filter(({ partitionBy }) => isSamePartitioning(job, partitionBy));
  if (others[0] && Object.keys(job.partitions).length > 0 && !fullRefresh) {
    assertSamePartitioning(job, others[0].partitionBy, `${location}/${others[0].key}`);
  }
  const covered = await inScope(
    engine,
    job.partitions,
    layout,
    alike.map(({ values }) => values),
  ).catch((error: Error) => {
    throw new ParquetryError(
      `a folder under ${location}/${job.name} names no partition of this table (${error.message}). Move it away.`,
    );
  });
  return new Set([...others, ...alike.filter((_, index) => covered[index])].map(({ key }) => key));
}

function adopt(
  { staging, engine }: JobContext,
  { store }: UploadedTable,
  files: readonly ListedFile[],
  layout: Manifest,
): Promise<Partition[]> {
  return staging.withScratch((scratch) => adoptPartitions(store, files, layout, { engine, scratch }));
}
