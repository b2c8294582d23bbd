import { isHiddenFromReaders } from '../../storage/hidden.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import type { AddedFile, TableChange } from '../../table/commit.js';
import { formatOf } from '../../table/formats.js';
import { adoptPartitions, type ListedFile, tableFilesAmong } from '../../table/hive/adopt.js';
import { nameOfCatalog } from '../../table/iceberg/catalogs/settings.js';
import { haveSameSchema } from '../../table/layout.js';
import {
  FORMAT_VERSION,
  fileKeys,
  folderOf,
  formatFor,
  type KeyedFile,
  keyedFiles,
  type Manifest,
  type Partition,
  sortPartitions,
  staleKeys,
} from '../../table/manifest.js';
import { inScope } from '../../table/scope.js';
import type { Build } from '../building/build-files.js';
import { type Evolved, evolve } from '../building/evolve-schema.js';
import { toAdded } from '../building/make-files.js';
import type { JobContext } from '../context.js';
import { modeOf } from '../modes/index.js';
import { assertSamePartitioning, isSamePartitioning, splitByScope } from './published-table.js';
import { stageRemoteFiles, type UploadedTable } from './uploaded-table.js';
import { whereToRecord } from './wipe-guard.js';

type Sizes = ReadonlyMap<string, number>;

export interface Upload extends TableChange {
  to: UploadedTable;
  /** The partitions on S3 that lie outside the run's scope. */
  outside: Evolved;
}

/**
 * Works out what makes the run's scope on S3 equal to that in the next manifest. It goes
 * by the manifest and the listing on S3, never by what this host did before.
 */
export async function planUpload(
  context: JobContext,
  uploaded: UploadedTable,
  change: TableChange,
  build: Build,
): Promise<Upload> {
  const { job, isUploadOnly, emit } = context;
  const local = change.manifest;
  const { store, manifest: before } = uploaded;
  const { spec } = build.extraction;
  const outsideHere = new Set(build.outside);
  const wanted = local.partitions.filter((partition) => !outsideHere.has(partition));
  const sizes = await store.list(job.name);
  const listed = tableFilesAmong(job.name, sizes);
  const covered = await filesInScope(context, listed, local, store.location);
  const published = before && (await splitByScope(context, before));
  const stage = (files: readonly KeyedFile[]): Promise<string[]> => stageRemoteFiles(context, store, files);
  const others = listed.filter(({ key }) => !covered.has(key));
  const outside: Evolved = !published
    ? { partitions: await adopt(context, uploaded, others, local), rewritten: new Map() }
    : isUploadOnly
      ? { partitions: build.outside, rewritten: build.rewritten }
      : await evolve(context, before, published.outside, spec, stage);
  const { inside, added } = isUploadOnly
    ? { inside: wanted, added: assertKeptAreThere(change, wanted, sizes, store.location) }
    : await chooseUploads(context, { local, wanted, before, published: published?.inside ?? [], outside, sizes });

  const { uploadedTo: _, ...shared } = local;
  const manifest = {
    ...shared,
    // Another host may have joined files outside this run's scope.
    format: formatFor(before, local, local.format > FORMAT_VERSION),
    where: whereToRecord(job, before, outside.partitions),
    catalog: local.formatName === 'iceberg' && uploaded.catalog ? nameOfCatalog(uploaded.catalog) : undefined,
    partitions: sortPartitions([...outside.partitions, ...inside]),
  };
  const keys = new Set(fileKeys(manifest));
  const stale = new Set([...[...covered].filter((key) => !keys.has(key)), ...staleKeys(before, manifest)]);
  const foreign = [...sizes.keys()].filter((key) => !keys.has(key) && !stale.has(key) && !isHiddenFromReaders(key));
  if (foreign.length > 0 && !formatOf(local).keepsOldFiles) {
    const message = `left ${counted(foreign.length, 'key')} alone that Athena may read as part of the table, such as ${store.location}/${foreign[0]}.`;
    emit({ event: 'job:warning', message });
  }
  return { ...change, to: uploaded, manifest, added, stale: [...stale], outside };
}

/** What S3 will have of the `wanted` partitions, and the local files that must be sent for that. */
async function chooseUploads(
  context: JobContext,
  given: {
    local: Manifest;
    wanted: Partition[];
    before: Manifest | undefined;
    published: Partition[];
    outside: Evolved;
    sizes: Sizes;
  },
): Promise<{ inside: Partition[]; added: AddedFile[] }> {
  const { job, target, fullRefresh } = context;
  const { local, wanted, before, published, outside, sizes } = given;
  // A digest covers values, and not the columns' names or types.
  const isComparable = before && !fullRefresh && haveSameSchema(before, local);
  const present = new Map(
    (isComparable ? published : []).map((partition) => [folderOf(before ?? local, partition), partition]),
  );
  const isThere = ({ key, bytes }: KeyedFile): boolean => sizes.get(key) === bytes;
  const added = await Promise.all([...outside.rewritten.values()].map((made) => toAdded(context, made)));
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
  return { inside, added };
}

/** Under --upload-only there is no other copy to send. */
function assertKeptAreThere(
  { manifest, added }: TableChange,
  wanted: Partition[],
  sizes: Sizes,
  location: string,
): AddedFile[] {
  const fresh = new Set(added.map(({ key }) => key));
  const lost = keyedFiles(manifest, wanted).find(({ key, bytes }) => !fresh.has(key) && sizes.get(key) !== bytes);
  if (!lost) return added;
  throw new ParquetryError(
    `${location}/${lost.key} is missing or has changed. Restore it, or run once with --full-refresh.`,
  );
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
  const covered = await inScope(engine, job.partitions, layout, alike).catch((error: Error) => {
    throw new ParquetryError(
      `a folder under ${location}/${job.name} names no partition of this table (${error.message}). Move it away.`,
    );
  });
  return new Set([...others, ...covered].map(({ key }) => key));
}

function adopt(
  { staging, engine }: JobContext,
  { store }: UploadedTable,
  files: readonly ListedFile[],
  layout: Manifest,
): Promise<Partition[]> {
  return staging.withScratch((scratch) => adoptPartitions(store, files, layout, { engine, scratch }));
}
