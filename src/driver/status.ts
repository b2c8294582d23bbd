import { openTarget } from '../storage/target.js';
import { settledManifest, tableNames } from '../table/catalog.js';
import { type Totals, totals } from '../table/manifest.js';
import { type RunRecord, recentRuns } from './journal.js';

const RUNS_SHOWN = 5;

export interface Status {
  tables: (Totals & { name: string; partitions: number; publishedAt: string })[];
  /** Newest first. */
  runs: RunRecord[];
}

export async function readStatus(folder: string | undefined): Promise<Status> {
  const target = openTarget(folder);
  const tables: Status['tables'] = [];
  for (const name of await tableNames(target)) {
    const { partitions, partitionBy, publishedAt } = await settledManifest(target, name);
    tables.push({
      name,
      ...totals(partitions),
      partitions: partitionBy.length > 0 ? partitions.length : 0,
      publishedAt,
    });
  }
  return { tables, runs: await recentRuns(target, RUNS_SHOWN) };
}
