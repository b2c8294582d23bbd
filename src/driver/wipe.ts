import { dirname } from 'node:path';
import type { Job } from '../jobs/job-file.js';
import { ParquetryError } from '../support/errors.js';
import { counted } from '../support/format.js';
import { fingerprint } from '../support/hash.js';
import { keyedFiles, type Manifest } from '../table/manifest.js';
import type { TableChange } from '../table/publish.js';
import type { JobContext } from './context.js';
import type { Extraction } from './extraction.js';

/** For the manifest, once all the table's partitions have been read with it. */
export function whereOf({ source }: Job): string | undefined {
  return 'where' in source && source.where ? fingerprint(source.where) : undefined;
}

/** A mirror would follow these two mistakes at once, and the table's rows may by then be the only ones left. */
export function assertNoWipe(
  { job, fullRefresh, sample }: JobContext,
  { isEmpty }: Extraction,
  before: Manifest | undefined,
  { manifest, stale }: TableChange,
  location: string,
): void {
  // A query's tables are guarded themselves.
  if (job.allow_wipe || sample || job.source.type === 'sql') return;
  const filled = (table: Manifest): string[] =>
    keyedFiles(table, table.partitions).flatMap(({ key, rows }) => (rows > 0 ? dirname(key) : []));
  const staying = new Set(filled(manifest));
  const lost = [...new Set(before ? filled(before) : stale.map(dirname))].filter((folder) => !staying.has(folder));
  if (lost.length === 0) return;
  const loss =
    manifest.partitionBy.length > 0
      ? `${counted(lost.length, 'partition')} would be deleted, such as ${location}/${lost[0]}`
      : `all rows of ${location}/${job.name} would be deleted`;
  const allowing = 'If that is meant, set "allow_wipe: true"';
  if (isEmpty) {
    throw new ParquetryError(`the source gave no row, so ${loss}. Check the source. ${allowing}.`);
  }
  const where = whereOf(job);
  if (fullRefresh || where === undefined || where === before?.where) return;
  throw new ParquetryError(
    `"where" is new or has changed, so ${loss}. To read some partitions and keep the others, use "partitions". ${allowing}, or run once with --full-refresh.`,
  );
}
