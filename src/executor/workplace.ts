import { randomUUID } from 'node:crypto';
import type { JobSpec, Piece } from '../bus/messages.js';
import type { Staging } from '../storage/staging.js';
import { MEGABYTE } from '../support/format.js';
import type { Engine } from '../table/engine.js';
import { measureFile } from '../table/footer.js';
import { type PartitionValues, partitionFolder } from '../table/hive.js';

/** Staging may be on S3, where each file waits for a round trip. */
export const PARALLEL_TRANSFERS = 4;

const SPENT_BYTES = 16 * MEGABYTE;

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

let heldAfterCollecting = SPENT_BYTES;

/** Call before DuckDB takes its share. Left to itself, the collector lets over 100 MB of garbage pile up in a long job. */
export function collectGarbage(): void {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  if (heapUsed + arrayBuffers < heldAfterCollecting + SPENT_BYTES) return;
  globalThis.gc?.();
  heldAfterCollecting = process.memoryUsage().heapUsed;
}

/** A staging key that no other attempt, even at the same task, will use. */
export function uniqueKey({ task }: Workplace, folder: string): string {
  return `${folder}${task}-${randomUUID()}.parquet`;
}

/** Measures a file of the table's rows, and stages it in its partition's folder under `root`. */
export async function stagePiece(place: Workplace, path: string, values: PartitionValues, root = ''): Promise<Piece> {
  const { layout } = place.spec;
  const key = uniqueKey(place, root + partitionFolder(layout.partitionBy, values));
  const facts = await measureFile(path);
  await place.staging.put(path, key);
  return { key, values, ...facts };
}
