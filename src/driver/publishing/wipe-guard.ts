import { dirname } from 'node:path';
import type { Extracted } from '../../bus/messages.js';
import type { Job } from '../../jobs/job-file.js';
import type { SourcePlan } from '../../sources/plan.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { fingerprint } from '../../support/hash.js';
import type { TableChange } from '../../table/commit.js';
import { keyedFiles, type Manifest, type Partition } from '../../table/manifest.js';
import type { JobContext } from '../context.js';

export type Emptiness = 'source' | 'filter' | 'policy' | undefined;

const EMPTINESS = {
  source: { cause: 'the source gave no row', remedy: 'Check the source' },
  policy: { cause: 'row-level security may hide rows from this user', remedy: 'Give the user BYPASSRLS' },
  filter: { cause: '"filter" left out every row', remedy: 'Check it against the source' },
};

/** Why a run has no row, or may lack some. That "partitions" leaves none is no mistake: a partition may well be emptied. */
export function causeOfEmptiness(
  { hasOtherRows, hidesRows, changes }: SourcePlan,
  results: readonly Extracted[],
): Emptiness {
  if (hidesRows) return 'policy';
  if (changes?.groups.some(({ isRead }) => !isRead)) return undefined;
  if (hasOtherRows || results.some(({ pieces, outOfScope }) => pieces.length + outOfScope > 0)) return undefined;
  return results.some(({ filtered }) => filtered > 0) ? 'filter' : 'source';
}

/** A manifest takes the job's `where` only once all its partitions have been read with it. */
export function whereToRecord(
  job: Job,
  before: Manifest | undefined,
  outside: readonly Partition[],
): string | undefined {
  return outside.length > 0 ? before?.where : whereOf(job);
}

function whereOf({ source }: Job): string | undefined {
  return 'where' in source && source.where ? fingerprint(source.where) : undefined;
}

/** A mirror would follow these mistakes at once, and the table's rows may by then be the only ones left. */
export function assertNoWipe(
  { job, fullRefresh, sample }: JobContext,
  emptiedBy: Emptiness,
  before: Manifest | undefined,
  { manifest, stale }: TableChange,
  location: string,
): void {
  // A query's tables are guarded themselves.
  if (job.allow_wipe || sample || job.source.type === 'sql') return;
  const filled = (table: Manifest): string[] =>
    keyedFiles(table).flatMap(({ key, rows }) => (rows > 0 ? dirname(key) : []));
  const staying = new Set(filled(manifest));
  const lost = [...new Set(before ? filled(before) : stale.map(dirname))].filter((folder) => !staying.has(folder));
  if (lost.length === 0) return;
  const loss =
    manifest.partitionBy.length > 0
      ? `${counted(lost.length, 'partition')} would be deleted, such as ${location}/${lost[0]}`
      : `all rows of ${location}/${job.name} would be deleted`;
  const allowing = 'If that is meant, set "allow_wipe: true"';
  if (emptiedBy) {
    const { cause, remedy } = EMPTINESS[emptiedBy];
    throw new ParquetryError(`${cause}, so ${loss}. ${remedy}. ${allowing}.`);
  }
  const where = whereOf(job);
  if (fullRefresh || where === undefined || where === before?.where) return;
  throw new ParquetryError(
    `"where" is new or has changed, so ${loss}. To read some partitions and keep the others, use "partitions". ${allowing}, or run once with --full-refresh.`,
  );
}
