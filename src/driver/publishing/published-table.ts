import { existsSync } from 'node:fs';
import type { Job } from '../../jobs/job-file.js';
import { removePath } from '../../storage/folders.js';
import type { Store } from '../../storage/store.js';
import type { Target } from '../../storage/target.js';
import { ParquetryError } from '../../support/errors.js';
import { groupBy } from '../../support/lists.js';
import { matchTable } from '../../table/catalog.js';
import { finishCommit } from '../../table/commit.js';
import { formatOf } from '../../table/formats.js';
import { type Manifest, manifestKey, type Partition, readManifest } from '../../table/manifest.js';
import { inScope } from '../../table/scope.js';
import type { JobContext, RunContext } from '../context.js';

/** Finishes any earlier publish, and refuses a folder that is not this table's. */
export async function claimTable({ target: { final }, isUploadOnly, sample }: RunContext, job: Job): Promise<void> {
  const table = job.name;
  const twin = await matchTable(final, table);
  if (twin && twin !== table)
    throw new ParquetryError(`the published table "${twin}" differs from this one only in case. Rename the job.`);
  await finishCommit({ store: final }, table);
  if (isUploadOnly) return;
  const manifest = await readManifest(final, table);
  if (manifest && sample && formatOf(manifest) !== formatOf({ formatName: job.format })) {
    await removePath(final.path(table));
    return final.remove([manifestKey(table)]);
  }
  if (manifest) return assertSameFormat(job, manifest, final);
  if ((await final.list(table)).size === 0) return;
  throw new ParquetryError(
    `${final.path(table)} holds files that have no manifest. Move them away, or choose another --target.`,
  );
}

/** The readers of one format would find no rows in the other, or old and new ones together. */
export function assertSameFormat({ name, format }: Job, { formatName = 'hive' }: Manifest, { location }: Store): void {
  if (format === formatName) return;
  throw new ParquetryError(
    `${location}/${name} has "format: ${formatName}", and a table's format cannot change. Set that again, or give the job another name. ` +
      `To start anew, delete that folder and ${location}/${manifestKey(name)}.`,
  );
}

/** A table's partitions that the run may change, and those that it may not. */
export async function splitByScope(
  { job, engine, fullRefresh }: JobContext,
  manifest: Manifest,
): Promise<{ inside: Partition[]; outside: Partition[] }> {
  const { partitions } = manifest;
  if (fullRefresh && !isSamePartitioning(job, manifest.partitionBy)) return { inside: partitions, outside: [] };
  if (Object.keys(job.partitions).length > 0) assertSamePartitioning(job, manifest.partitionBy);
  const covered = new Set(await inScope(engine, job.partitions, manifest, partitions));
  return { inside: [...covered], outside: partitions.filter((partition) => !covered.has(partition)) };
}

export function isSamePartitioning(job: Job, partitionBy: readonly string[]): boolean {
  return partitionBy.join('/').toLowerCase() === job.partition_by.join('/').toLowerCase();
}

export function assertSamePartitioning(
  job: Job,
  partitionBy: readonly string[],
  subject = 'the published table',
): void {
  if (isSamePartitioning(job, partitionBy)) return;
  throw new ParquetryError(
    `${subject} is partitioned by [${partitionBy}], not [${job.partition_by}]. With --full-refresh, this run's rows replace all of its partitions.`,
  );
}

/** Where names ignore case, as on macOS, one of `cur=Y` and `cur=y` would replace the other. */
export function assertKeysStayApart(target: Target, keys: readonly string[]): void {
  const clash = [...groupBy(new Set(keys), (key) => key.normalize().toLowerCase()).values()].find(
    (alike) => alike.length > 1,
  );
  if (!clash || !existsSync(target.locks.replace(/locks$/, 'LOCKS'))) return;
  throw new ParquetryError(
    `${clash.join(' and ')} are one file on this file system. Choose a --target on a case-sensitive one.`,
  );
}
