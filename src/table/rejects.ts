import { join } from 'node:path';
import { escapePath, glob } from 'tinyglobby';
import { TEXT } from '../columns/types/stored-types.js';
import { linkOrCopy } from '../storage/files.js';
import type { Target } from '../storage/target.js';
import { type LocalTable, withQuery } from './formats.js';
import type { Layout } from './layout.js';

/** The bad records of all runs go by this name, which no job's table can have. */
export const REJECTS = '_rejects';

export const REJECTS_LAYOUT: Layout = {
  columns: ['job', 'run', 'file', 'line', 'raw', 'reason'].map((name) => ({
    name,
    type: name === 'line' ? 'BIGINT' : TEXT,
  })),
  partitionBy: ['job', 'run'],
};

/** Its files are `<job>/<run>/<name>`, below the target's folder for them. */
export async function rejectsTable({ rejects }: Target, job?: string): Promise<LocalTable> {
  const names = (await glob(`${job ? escapePath(job) : '*'}/*/*.parquet`, { cwd: rejects })).sort();
  return withQuery({ name: REJECTS, ...REJECTS_LAYOUT, files: names.map((name) => join(rejects, name)) });
}

/** Adds local files to the table, and gives their folder. */
export async function storeRejects(target: Target, job: string, run: string, paths: string[]): Promise<string> {
  const folder = join(target.rejects, job, run);
  for (const [index, path] of paths.entries()) await linkOrCopy(path, join(folder, `part-${index}.parquet`));
  return folder;
}
