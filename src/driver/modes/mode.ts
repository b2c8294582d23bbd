import type { JobSpec } from '../../bus/messages.js';
import type { Job } from '../../jobs/job-file.js';
import type { Manifest, Partition } from '../../table/manifest.js';
import type { Extraction, ExtractionRequest } from '../building/extract.js';
import type { BuiltPartition } from '../building/repartition.js';
import type { JobContext } from '../context.js';
import type { UploadedTable } from '../publishing/uploaded-table.js';

/** What a job's `mode` means: which published rows stay, which rows are read, and which of those are written. */
export interface Mode {
  /** Whether a run goes on from the one before. Such a run must never be published twice. */
  isIncremental: boolean;
  /** Refuses a schema that it cannot work with, before any row is read. */
  assertFits?(job: Job, spec: JobSpec): void;
  /** Looks at the published table, and may refuse it. */
  begin(context: JobContext, uploaded: UploadedTable | undefined): Promise<Load>;
}

/** One run of a mode. */
export interface Load {
  published: PublishedTable;
  /** Tells the source what the table holds, so that it can leave that out. */
  known?: Pick<ExtractionRequest, 'cursor' | 'loaded' | 'loadedValues'>;
  /** So many bad records are already set aside, and may be read again. `chooseRows` must leave those out. */
  knownRejects?: number | undefined;
  /** Of the rows that were read, those to write; by default, all. `rewritten` is as in `Evolved`. */
  chooseRows?(context: JobContext, extraction: Extraction, rewritten: ReadonlyMap<string, string>): Promise<Extraction>;
  /** What the manifest must keep for the next run. It may also add to the entries of the new files. */
  record(extraction: Extraction, built: readonly BuiltPartition[]): Promise<ModeRecord>;
}

export type ModeRecord = Pick<Manifest, 'append'>;

/** The published table, as far as it stays. */
export interface PublishedTable {
  manifest: Manifest | undefined;
  /** The partitions outside the job's `partitions`. */
  outside: Partition[];
  /** The partitions inside it whose files stay. The others are replaced. */
  kept: Partition[];
}
