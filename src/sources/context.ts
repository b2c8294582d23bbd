import type { Engine } from '../sql/engine.js';
import type { SqlTable } from '../sql/tables.js';
import type { Staging } from '../storage/staging/staging.js';
import type { Target } from '../storage/target.js';
import type { Warn } from '../support/warnings.js';
import type { TableFiles } from '../table/layout.js';
import type { LoadedFile } from '../table/manifest.js';
import type { ValueRule } from '../table/scope.js';
import type { ChangeRequest, Changes } from './changes.js';
import type { JobColumn, SourceColumn } from './column.js';
import type { Connection } from './connection.js';
import type { Gathered, Transfers } from './gathered.js';

/** What a source plans with. */
export interface PlanContext {
  engine: Engine;
  staging: Staging;
  /** Those that the source's `tables` named, with their columns and no rows. */
  tables: readonly SqlTable[];
  /** The columns whose type the job gives, in lower case. */
  declared: readonly string[];
  /** The columns that this source had for the rows that stay in the table. They come first, and only widen. */
  earlier?: readonly SourceColumn[] | undefined;
  /** Only this many records will be read, from the first chunks. */
  sample?: number | undefined;
  /** Asks that types be inferred from every record. */
  infersFromAll?: boolean;
  workers: number;
  /** Says that there will probably be a task for each worker, so that they can start while the source is planned. */
  expectManyTasks?(): void;
  /** One for the whole run. */
  signal: AbortSignal;
  files: FileOptions;
  database: DatabaseOptions;
}

/** For the helpers in files/. A source of files only passes these on. */
export interface FileOptions {
  job: string;
  /** Its own folders are never read. With --sample it is the outer target, and in a dry run `cache` is a temporary folder. */
  target: Target;
  /** For an append: the files that the table holds, a way to hash new ones, and its rows. */
  loaded?: { files: readonly LoadedFile[]; hash: Transfers['hash'] } | undefined;
  loadedRows?: TableFiles | undefined;
  /** The different values that one of the source's `tables` has in a column, in order, and without the empty ones. */
  valuesOf(table: string, column: string): Promise<string[]>;
  /** Under --upload-only, executors download for the driver. */
  downloadElsewhere?: Transfers['download'] | undefined;
  /** Present where an executor plans: the files, which the driver has found. */
  gathered?: Gathered | undefined;
  /** For `refresh: changed`: the plan's version must change whenever a file may have. */
  seeksChanges?: boolean | undefined;
  /** No record will be read. */
  isDryRun?: boolean;
  /** Forbids guessing where records start. It is set once a guess has failed. */
  cutsExactly?: boolean | undefined;
  /** Whether the job sets bad records aside, so that their lines must be known without a second try. */
  keepsRejects: boolean;
}

export interface DatabaseOptions {
  connections: Readonly<Record<string, Connection>>;
  /** Whether a session may stay open for the next job or task. */
  keepsSessions?: boolean;
  /** Rows that fail these are dropped later, so the database may leave them out. */
  hints: readonly FilterHint[];
  /** Absent on a first load. */
  cursor?: LoadedCursor | undefined;
  /** For `refresh: changed`. */
  changes?: ChangeRequest | undefined;
  /** For a merge, which needs the table's key and definition. It says which columns the job's filter may read. */
  merge?: { filtersBy(column: string): boolean } | undefined;
  /** The snapshot that the tables of the job's mirror share. */
  instant?: string | undefined;
  /** The `memo` of the plan that this run resumes. */
  resumed?: unknown;
  /** Whether an earlier plan of this job, in this run, lost its snapshot. */
  restarted?: boolean | undefined;
}

/** How far an append has got. */
export interface LoadedCursor {
  /** The highest value in the table, and the least that may not be loaded yet. */
  high: string;
  low: string;
  /** The `upTo` of the last run's census. */
  countedUpTo: string | undefined;
}

export interface FilterHint {
  column: string;
  rule: ValueRule;
  declared: string | undefined;
}

/** What a source reads a chunk with. */
export interface ReadContext {
  engine: Engine;
  staging: Staging;
  /** A local folder, which goes when the task ends. */
  scratch: string;
  columns: readonly JobColumn[];
  declared: readonly string[];
  tables: readonly SqlTable[];
  /** The longest record, in bytes. Past so many `records` none is wanted, and so many `rejects` are sure to fail the job. */
  limits: { bytes: number; records?: number | undefined; rejects: number };
  /** For a source that can count its records only from inside a task: the total that all tasks must reach. */
  reportTotal(rows: number): void;
  /** The same for a source that can find out only there what has changed. */
  reportChanges(changes: Changes): void;
  /** The same message from several batches or tasks is shown once. */
  warn: Warn;
}
