import type { Change, Metadata } from '../metadata.js';

/** A table's metadata, as a catalog had it at one moment. */
export interface Version {
  metadata: Metadata;
  /** The URI of the file that holds it. */
  file: string;
  /** For a table with no catalog: whether its hint is missing, or names another version. */
  isHintStale?: boolean;
}

/** Says which metadata is a table's current one. It serves one table. */
export interface Catalog {
  /** Undefined if it has no such table. */
  load(): Promise<Version | undefined>;
  /**
   * Changes the table, provided that it is still as the last `load` found it. `base` is that, or the metadata of an
   * empty table. However it ends, only the next `load` tells whether the change was made.
   */
  commit(base: Metadata, change: Change): Promise<void>;
  /** Does what is left once a commit is known to have been made. */
  finish?(): Promise<void>;
}
