import { existsSync } from 'node:fs';
import type { Target } from '../storage/target.js';
import { ParquetryError } from '../support/errors.js';
import { groupBy } from '../support/lists.js';
import { tableNames } from '../table/catalog.js';
import type { Layout } from '../table/layout.js';
import { type Manifest, type Partition, readManifest } from '../table/manifest.js';
import { finishCommit } from '../table/publish.js';
import { inScope } from '../table/scope.js';
import { schemaDifferences } from '../table/types.js';
import type { JobContext } from './context.js';

/** The table as a run finds it, and the partitions that lie outside the run's scope and so stay. */
export interface Standing {
  manifest: Manifest | undefined;
  kept: Partition[];
}

const WHOLE_RELOAD = 'Run the job once without "partitions" to replace the whole table';

export async function readStanding({ target, job, engine }: JobContext): Promise<Standing> {
  const twin = (await tableNames(target)).find(
    (name) => name !== job.name && name.toLowerCase() === job.name.toLowerCase(),
  );
  if (twin)
    throw new ParquetryError(`the published table "${twin}" differs from this one only in case. Rename the job.`);
  await finishCommit(target.final, job.name);
  const manifest = await readManifest(target.final, job.name);
  if (!manifest) {
    if ((await target.final.list(job.name)).length === 0) return { manifest, kept: [] };
    throw new ParquetryError(
      `${target.final.path(job.name)} holds files that have no manifest. Move them away, or choose another --target.`,
    );
  }
  if (Object.keys(job.partitions).length === 0) return { manifest, kept: [] };
  if (manifest.partitionBy.join('/').toLowerCase() !== job.partition_by.join('/').toLowerCase()) {
    throw new ParquetryError(
      `the published table is partitioned by [${manifest.partitionBy}], not [${job.partition_by}]. ${WHOLE_RELOAD}.`,
    );
  }
  const covered = await inScope(
    engine,
    job.partitions,
    manifest,
    manifest.partitions.map(({ values }) => values),
  );
  return { manifest, kept: manifest.partitions.filter((_, index) => !covered[index]) };
}

/** A table has one schema in all its files. */
export function assertFitsBeside({ manifest, kept }: Standing, layout: Layout): void {
  const differences = manifest && kept.length > 0 ? schemaDifferences(manifest.columns, layout.columns) : [];
  if (differences.length === 0) return;
  throw new ParquetryError(
    `the schema differs from that of the partitions that stay: ${differences.join('; ')}. ${WHOLE_RELOAD}, or set "types".`,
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
