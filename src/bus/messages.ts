import type { Reject } from '../columns/batch.js';
import type { Column } from '../columns/types/stored-types.js';
import type { FileFacts } from '../parquet/file.js';
import type { Changes } from '../sources/changes.js';
import type { JobColumn, WideningNeeded } from '../sources/column.js';
import type { RejectLimit } from '../sources/rejects.js';
import type { Transform } from '../sql/transform.js';
import type { StagedFile } from '../storage/staging/staging.js';
import type { Warning } from '../support/warnings.js';
import type { Layout, TableFiles } from '../table/layout.js';
import type { TableFile } from '../table/manifest.js';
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
  rejectLimit: RejectLimit;
  /** The source's columns that tasks list for every row, in the order of reading. See `Extracted.listings`. */
  listed?: string[] | undefined;
  /** The column whose highest value the manifest keeps for each file. */
  cursor?: string | undefined;
}

interface TaskBase {
  id: string;
  staging: string;
}

/** Work of the driver's that reads rows or inputs. See executor/steps. */
export interface StepTask extends TaskBase {
  kind: 'step';
  step: string;
  input: unknown;
}

/** A `key` tells a spec from any other. A large spec is staged under it, and a small one travels in each task. */
export interface SentSpec {
  key: string;
  contents?: JobSpec;
}

export interface ExtractTask extends TaskBase {
  kind: 'extract';
  spec: SentSpec;
  /** A chunk's work, or a `StagedWork`. */
  work: unknown;
  /** For a sample: the most records to read. */
  limit?: number | undefined;
  /** Whether it is the job's only one, so that a lone piece is worth being `finished`. */
  mayFinish?: boolean | undefined;
}

/** The work of a chunk that an executor planned. `version` stands for it, whatever its key. */
export interface StagedWork {
  stagedWork: { key: string; version: string };
}

export interface RepartitionTask extends TaskBase {
  kind: 'repartition';
  spec: SentSpec;
  /** Whether a file that is uploaded is staged too, since a later step reads it. */
  stagesAll: boolean;
  files: WantedFile[];
  /** The columns of the `published` files, where those are of an older schema. */
  from?: Column[] | undefined;
}

/** A file to make, of new pieces or of files that the table has. With `uploadAs`, an S3 URL, it is held there for the commit. */
export type WantedFile = { values: PartitionValues; uploadAs?: string | undefined } & (
  | { pieces: (Piece & Thinned)[] }
  | { published: (PublishedFile & Thinned)[] }
);

export function inputsOf(file: WantedFile): ((Piece | PublishedFile) & Thinned)[] {
  return 'pieces' in file ? file.pieces : file.published;
}

/** A staged copy of a table's file. What is not known of it is null or absent. */
export interface PublishedFile {
  key: string;
  rows: number;
  bytes: number;
  sha256: string | null;
  hash?: string | undefined;
}

export interface Thinned {
  /** So many `rows` are to be left out. `places` lists them, and knows this file by its `number`. */
  without?: { places: StagedFile; number: number; rows: number } | undefined;
}

export type Task = ExtractTask | RepartitionTask | StepTask;

/** A staged Parquet file with rows of one partition. */
export interface Piece extends FileFacts {
  key: string;
  values: PartitionValues;
  /** The sum of its rows' hashes, taken before they were encoded. */
  hash: string;
  /** Present if it has been read back. It can be published as it is only while the job still has that spec. */
  finished?: (Finished & { specKey: string }) | undefined;
}

/** What the manifest needs of a file, beyond the facts of a piece. */
export type Finished = Pick<TableFile, 'cursor'> & { sha256: string };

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
  /** Files of the `listed` columns. A last column has each row's place among `pieces`, or NULL if it was filtered out. */
  listings?: Piece[] | undefined;
  /** What has changed in the source, if this task found that out. */
  changes?: Changes | undefined;
  /** Rows with a partition value that is not NULL and will be read back as NULL. */
  nulled: number;
  warnings: Warning[];
}

export interface Repartitioned {
  outcome: 'repartitioned';
  files: (Piece & Finished & { receipt?: string | undefined })[];
}

export interface Stepped {
  outcome: 'stepped';
  output: unknown;
}

export type ResultOf<T extends Task> = T extends ExtractTask
  ? Extracted | WideningNeeded
  : T extends StepTask
    ? Stepped
    : Repartitioned;

export type TaskEvent = { type: 'started'; executor: string } | { type: 'progress'; records: number };
