import type { Reject } from '../columns/batch.js';
import type { Column } from '../columns/types/stored-types.js';
import type { FileFacts } from '../parquet/file.js';
import type { JobColumn, WideningNeeded } from '../sources/column.js';
import type { Transform } from '../sql/transform.js';
import type { StagedFile } from '../storage/staging/staging.js';
import type { Warning } from '../support/warnings.js';
import type { Layout, TableFiles } from '../table/layout.js';
import type { PartitionValues } from '../table/partition-folders.js';

// All that passes between the driver and executors. It is plain data, with no secret.

/** What a job's tasks share. It travels through staging, so that messages stay small. */
export interface JobSpec {
  source: { type: string; shared: unknown };
  columns: JobColumn[];
  transform: Transform;
  /** The job's `partitions`, as a condition on the shaped rows. */
  scope?: string | undefined;
  layout: Layout;
  /** Other tables, by their staging keys. */
  tables: TableFiles[];
  maxRejects: number;
  knownRejects?: number | undefined;
}

interface TaskBase {
  id: string;
  staging: string;
  /** The staging key of the `JobSpec`. */
  spec: string;
}

export interface ExtractTask extends TaskBase {
  kind: 'extract';
  work: unknown;
  /** For a sample: the most records to read. */
  limit?: number | undefined;
}

export interface RepartitionTask extends TaskBase {
  kind: 'repartition';
  /** The pieces of each file to make. */
  files: { values: PartitionValues; pieces: Piece[] }[];
  /** Where the pieces are published files of an older schema, with no `hash` or `rowGroups`: their columns. */
  from?: Column[] | undefined;
}

export type Task = ExtractTask | RepartitionTask;

/** A staged Parquet file with rows of one partition. */
export interface Piece extends FileFacts {
  key: string;
  values: PartitionValues;
  /** The sum of its rows' hashes, taken before they were encoded. */
  hash: string;
}

export interface Extracted {
  outcome: 'extracted';
  /** Every record of the chunk: those in `pieces`, the filtered and the rejected. */
  records: number;
  filtered: number;
  /** The part of `filtered` that lies outside the job's `partitions`. */
  outOfScope: number;
  /** The records of the whole source, if this task counted them. */
  total?: number;
  rejected: number;
  firstRejects: Reject[];
  rejectsFile?: StagedFile | undefined;
  /** The files that were rejected whole. */
  refused: string[];
  pieces: Piece[];
  /** Rows with a partition value that is not NULL and will be read back as NULL. */
  nulled: number;
  warnings: Warning[];
}

export interface Repartitioned {
  outcome: 'repartitioned';
  files: (Piece & { sha256: string })[];
}

export type ResultOf<T extends Task> = T extends ExtractTask ? Extracted | WideningNeeded : Repartitioned;

export type TaskEvent = { type: 'started'; executor: string } | { type: 'progress'; records: number };
