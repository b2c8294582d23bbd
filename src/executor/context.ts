import type { JobSpec } from '../bus/messages.js';
import type { Engine } from '../sql/engine.js';
import type { Staging } from '../storage/staging/staging.js';
import { MEGABYTE } from '../support/format.js';

/** Staging may be on S3, where each file waits for a round trip. */
export const PARALLEL_TRANSFERS = 4;

/**
 * The share of a worker's memory that rows may take before they are written. The rest is for encoding them, and for
 * reading them back. A query's whole result waits in DuckDB meanwhile, so its rows get less.
 */
const HELD_SHARE = { usual: 0.4, ofQuery: 0.2 };

/** What one attempt at a task works with. */
export interface TaskContext {
  task: string;
  spec: JobSpec;
  staging: Staging;
  engine: Engine;
  scratch: string;
  /** Bytes for the whole process. */
  memory: number;
}

export function heldBytes({ memory, spec }: TaskContext): number {
  return Math.min((spec.source.type === 'sql' ? HELD_SHARE.ofQuery : HELD_SHARE.usual) * memory, 700 * MEGABYTE);
}

/** What a step works with, in the driver or in an executor. */
export interface StepContext extends Pick<TaskContext, 'staging' | 'engine' | 'scratch'> {
  signal: AbortSignal;
}

export type Step = (context: StepContext, input: unknown) => Promise<unknown>;
