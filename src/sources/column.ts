import type { Guess } from '../columns/types/guess.js';
import type { Reading } from '../columns/types/reading.js';
import type { Shape } from '../columns/types/shape.js';
import type { Column } from '../columns/types/stored-types.js';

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

/** A column of the source, with the type that the job declares for it, and what to do about a value that does not fit. */
export type JobColumn = SourceColumn & { declared?: string | undefined; remedy?: string | undefined };

/** How to read `raw`, a value that is spelt as text, as the column's type or as the one that the job declares. */
export type Decoder = (column: SourceColumn, raw: string, declared: string | undefined) => Reading;

/** Says that a chunk has values that the schema cannot hold. Only the driver may widen it, and then reads the chunk again. */
export interface WideningNeeded {
  outcome: 'misfitted';
  /** `needs` is empty where only text will do. */
  columns: { position: number; needs: Guess; example: string }[];
  /** From a source whose records may have keys that no column stands for yet: all that it has seen. */
  seen?: SourceColumn[];
}
