import { glob } from 'tinyglobby';
import { TEXT } from '../columns/types/stored-types.js';
import type { Target } from '../storage/target.js';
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

/** Each is `<job>/<run>/<name>`, below the target's folder for them. */
export async function rejectFiles(target: Target): Promise<string[]> {
  return (await glob('*/*/*.parquet', { cwd: target.rejects })).sort();
}
