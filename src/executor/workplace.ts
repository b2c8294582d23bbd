import { randomUUID } from 'node:crypto';
import type { JobSpec } from '../bus/messages.js';
import type { Staging } from '../storage/staging.js';
import { MEGABYTE } from '../support/format.js';
import type { Engine } from '../table/engine.js';

/** Staging may be on S3, where each file waits for a round trip. */
export const PARALLEL_TRANSFERS = 4;

/** The share of a worker's memory that rows may take before they are written. The rest is for shaping and encoding them, and for Node. */
const HELD_SHARE = 0.5;

/** What one attempt at a task works with. */
export interface Workplace {
  task: string;
  spec: JobSpec;
  staging: Staging;
  engine: Engine;
  scratch: string;
  /** Bytes for the whole process. */
  memory: number;
}

export function heldBytes({ memory }: Workplace): number {
  return Math.min(HELD_SHARE * memory, 700 * MEGABYTE);
}

/** A staging key that no other attempt, even at the same task, will use. */
export function uniqueKey({ task }: Workplace, folder: string): string {
  return `${folder}${task}-${randomUUID()}.parquet`;
}
