import type { NeededFile } from '../storage/needs.js';
import type { Engine } from '../table/engine.js';
import type { Guess } from '../table/guess.js';
import type { TableFiles } from '../table/layout.js';
import type { Reading } from '../table/reading.js';
import type { ValueRule } from '../table/scope.js';
import type { Column } from '../table/types.js';
import type { Connection } from './database/connection.js';

/**
 * A source plans once, in the driver, and reads per task, in an executor.
 * `Shared` and `Work` are plain data with no secret in them.
 */
export interface Source<Settings = unknown, Shared = unknown, Work = unknown> {
  /** The other tables that it reads, whose jobs run first. */
  tables?(settings: Settings, engine: Engine): Promise<string[]>;
  plan(settings: Settings, context: PlanContext): Promise<SourcePlan<Shared, Work>>;
  /** A batch can be queried any number of times, until the next one is asked for. */
  read(shared: Shared, work: Work, context: ReadContext): AsyncIterable<Batch>;
  decoder(shared: Shared): Decoder | Promise<Decoder>;
}

/** How to read `raw`, a batch's column, as the column's type or as the one that the job declares. */
export type Decoder = (column: SourceColumn, raw: string, declared: string | undefined) => Reading;

export interface SourceColumn extends Column {
  /** The source's own name for the type. */
  from: string;
  /** Present where `type` was inferred from text. */
  guess?: Guess;
}

export interface PlanContext {
  engine: Engine;
  /** An empty local folder. */
  scratch: string;
  connections: Readonly<Record<string, Connection>>;
  /** The tables named by `tables`, with local paths. */
  tables: readonly TableFiles[];
  /** Rows that fail these are dropped later, so a source that can may leave them out. */
  hints: readonly FilterHint[];
  /** For a source with a cursor: the least value that may not be loaded yet. Absent on a first load. */
  cursorFrom?: string | undefined;
  /** Asks that types be guessed from every record, not from a sample. */
  thorough?: boolean;
  /** Whether an earlier plan of this job, in this run, went stale. */
  restarted?: boolean;
  workers: number;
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
  warnings: string[];
  /** Lets go of what the tasks relied on, such as a snapshot. */
  close?(): Promise<void>;
}

export interface Chunk<Work = unknown> {
  /** Which part of the source this is, for people. */
  label: string;
  work: Work;
  /** The records that it must give, where that is known. */
  rows?: number | undefined;
  sql?: string;
}

export interface ReadContext {
  engine: Engine;
  scratch: string;
  columns: readonly SourceColumn[];
  tables: readonly TableFiles[];
  /** Positions of columns. Writing is cheaper if rows that agree in them follow one another. */
  groupBy: readonly number[];
  /** The most that a batch should hold. `rows` is for batches that are not grouped. */
  limits: { bytes: number; rows: number };
  /** For a source that can count its records only from inside a task: the total that all tasks must reach. */
  reportTotal(rows: number): void;
  /** The same message from several batches or tasks is shown once. */
  warn(message: string): void;
}

export interface Batch {
  /** SQL for a FROM clause, with the columns `c0`, `c1`, … */
  relation: string;
  /** The relation's rows, counted without it. */
  rows: number;
  /** Whether its rows follow `groupBy`, with each group in chunks of its own. */
  grouped?: boolean;
  /** Records that could not be put in the relation. */
  rejects?: Reject[];
  /** Where a row came from, by its position in the relation. */
  locate?(row: number): Origin;
}

export interface Origin {
  file?: string | undefined;
  line?: number | undefined;
  raw?: string | undefined;
}

export interface Reject extends Origin {
  reason: string;
  /** What to do about it, where there is something better to say than usual. */
  remedy?: string | undefined;
}

export function rawColumn(position: number): string {
  return `c${position}`;
}
