import type { Bus } from '../bus/bus.js';
import type { Job } from '../jobs/job-file.js';
import type { Connection, Turns } from '../sources/database/connection.js';
import type { Engine } from '../sql/engine.js';
import type { S3Store } from '../storage/s3/store.js';
import type { Staging } from '../storage/staging/staging.js';
import type { Target } from '../storage/target.js';
import type { EarlierRuns, JobEvent, TaskResults } from './journal/events.js';

/** What the steps of one job work with. */
export interface JobContext {
  job: Job;
  run: string;
  target: Target;
  upload: S3Store | undefined;
  fullRefresh: boolean;
  /** For a trial, whose `target` is a folder inside the real one. */
  sample: { records: number; of: Target; tables: readonly string[] } | undefined;
  connections: Readonly<Record<string, Connection>>;
  bus: Bus;
  staging: Staging;
  /** The run that made the staging: this one, or one that it resumes. */
  stagedBy: string;
  earlier: EarlierRuns;
  /** The results of tasks that need not run again. */
  finished?: TaskResults;
  engine: Engine;
  turns: Turns;
  signal: AbortSignal;
  emit(event: JobEvent): void;
}
