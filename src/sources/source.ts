import type { Batch } from '../columns/batch.js';
import type { Guess } from '../columns/types/guess.js';
import type { Reading } from '../columns/types/reading.js';
import type { Shape } from '../columns/types/shape.js';
import type { Column } from '../columns/types/stored-types.js';
import type { Engine } from '../sql/engine.js';
import type { NeededFile } from '../storage/needs.js';
import type { Staging } from '../storage/staging/staging.js';
import type { Target } from '../storage/target.js';
import type { Warn, Warning } from '../support/warnings.js';
import type { TableFiles } from '../table/layout.js';
import type { LoadedFile } from '../table/manifest.js';
import type { ValueRule } from '../table/scope.js';
import type { Connection } from './database/connection.js';

/**
 * A source plans once, in the driver, and reads per task, in an executor.
 * `Shared` and `Work` are plain data with no secret in them.
 */
export interface Source<Settings = unknown, Shared = unknown, Work = unknown> {
  /** The other tables that it reads, whose jobs run first. */
  tables?(settings: Settings, engine: Engine): Promise<string[]>;
  plan(settings: Settings, context: PlanContext): Promise<SourcePlan<Shared, Work>>;
  read(shared: Shared, work: Work, context: ReadContext): AsyncIterable<Batch>;
  decoder(shared: Shared): Decoder | Promise<Decoder>;
  /** For a source that throws `Outgrown`: the columns that hold the values of both. */
  unite?(known: readonly SourceColumn[], seen: readonly SourceColumn[]): SourceColumn[];
  /** Entries for the footer of each file. `isKept` says whether a column reaches the files as it is. */
  footer?(shared: Shared, isKept: (column: string) => boolean): Record<string, string> | undefined;
  /** What the user should know of the columns, once they are settled. */
  notes?(columns: ReadContext['columns'], declared: readonly string[]): string[];
}

/** Thrown by `read` when its chunk needs more columns, or wider ones, than it was given. */
export class Outgrown {
  constructor(readonly columns: SourceColumn[]) {}
}

/** Thrown for values that do not fit columns whose type the job does not give. `needs` is empty where only text will do. */
export class Misfit {
  constructor(readonly columns: { position: number; needs: Guess; example: string }[]) {}
}

/** How to read `raw`, a value that is spelt as text, as the column's type or as the one that the job declares. */
export type Decoder = (column: SourceColumn, raw: string, declared: string | undefined) => Reading;

export interface SourceColumn extends Column {
  /** The source's own name for the type. */
  from: string;
  /** Present where `type` was inferred from text. */
  guess?: Guess;
  /** Where a job renames a file's columns: what the header calls this one. */
  heading?: string | undefined;
  /** Present where it was inferred from a key of nested records. */
  field?: { key: string; shape: Shape };
}

export interface PlanContext {
  engine: Engine;
  job: string;
  staging: Staging;
  /** The real one, also in a trial. */
  target: Target;
  /** A folder that keeps downloads from run to run. */
  cache: string;
  /** The columns whose type the job gives, in lower case. */
  declared: readonly string[];
  connections: Readonly<Record<string, Connection>>;
  /** Whether a database session may stay open for the next job or task. */
  keepsSessions?: boolean;
  /** The tables named by `tables`, with local paths. */
  tables: readonly TableFiles[];
  /** Rows that fail these are dropped later, so a source that can may leave them out. */
  hints: readonly FilterHint[];
  /** For a source with a cursor: the least value that may not be loaded yet. Absent on a first load. */
  cursorFrom?: string | undefined;
  /** For a source of files that is appended: those that the table holds. */
  loaded?: readonly LoadedFile[] | undefined;
  /** For an append: the different values, as text, that the table holds in a column. */
  loadedValues?(column: string): Promise<string[]>;
  /** The columns that this source had for the rows that stay in the table. They come first, and only widen. */
  earlier?: readonly SourceColumn[] | undefined;
  /** Only this many records will be read, from the first chunks. */
  sample?: number | undefined;
  /** No record will be read. */
  isDryRun?: boolean;
  /** Asks that types be guessed from every record, not from a sample. */
  infersFromAll?: boolean;
  /** Whether the job sets bad records aside, so that their lines must be known without a second try. */
  keepsRejects: boolean;
  /** Asks for a plan that is not speculative, since one that was has failed. */
  cutsExactly?: boolean;
  /** The `memo` of the plan that this run resumes. */
  resumed?: unknown;
  /** Whether an earlier plan of this job, in this run, went stale. */
  restarted?: boolean;
  workers: number;
  /** Says that there will probably be a task for each worker, so that they can start while the source is planned. */
  expectManyTasks?(): void;
  /** One for the whole run. */
  signal: AbortSignal;
}

export interface FilterHint {
  column: string;
  rule: ValueRule;
  declared: string | undefined;
}

export interface SourcePlan<Shared = unknown, Work = unknown> {
  columns: SourceColumn[];
  shared: Shared;
  chunks: Chunk<Work>[];
  /** The source's records: a count that the tasks must reach, one that may have moved since, or a rough one. */
  total?: { rows: number; trust: 'exact' | 'moving' | 'estimate' } | undefined;
  /** The local files that its tasks open. */
  needs?: NeededFile[];
  /** Whether the source itself left out all rows that fail the hints. */
  appliesHints?: boolean;
  /** What was inferred from only some records, and might be otherwise with `infersFromAll`. */
  sampled?: 'types' | 'columns';
  /** Set where the chunks rest on guesses that the tasks check. If any task fails, the source is planned again, `cutsExactly`. */
  isSpeculative?: boolean;
  /** For an append of files: all that the table holds once these chunks are in, given the paths of those rejected whole. */
  loaded?: ((refused: ReadonlySet<string>) => LoadedFile[]) | undefined;
  /** Equal only for plans whose equal chunks give the same rows. Absent where no later run can read those again. */
  version?: string | undefined;
  /** For the plan of a run that resumes this one. */
  memo?: unknown;
  /** Set where it has rows, though none that meets the hints. */
  hasOtherRows?: boolean;
  /** It may grow until the plan is closed. */
  warnings: Warning[];
  /** Lets go of what the tasks relied on, such as a snapshot. */
  close?(): Promise<void>;
}

export interface Chunk<Work = unknown> {
  /** Which part of the source this is, for people. */
  label: string;
  /** A function, where the driver must first find or unpack this part. */
  work: Work | (() => Promise<Work>);
  /** The records that it must give, where that is known. */
  rows?: number | undefined;
  sql?: string;
}

export interface ReadContext {
  engine: Engine;
  staging: Staging;
  columns: readonly (SourceColumn & { declared?: string | undefined; remedy?: string | undefined })[];
  declared: readonly string[];
  tables: readonly TableFiles[];
  /** The longest record, in bytes. Past so many `records` none is wanted, and so many `rejects` are sure to fail the job. */
  limits: { bytes: number; records?: number | undefined; rejects: number };
  /** For a source that can count its records only from inside a task: the total that all tasks must reach. */
  reportTotal(rows: number): void;
  /** The same message from several batches or tasks is shown once. */
  warn: Warn;
}
