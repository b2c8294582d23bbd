import type { Column } from '../columns/types/stored-types.js';
import type { Store } from '../storage/store.js';
import type { Layout } from './layout.js';
import type { Manifest } from './manifest.js';

/** How a table's files are laid out, and how readers are switched from one version of it to the next. */
export interface TableFormat {
  /** The columns that are stored inside each file. */
  fileColumns(layout: Layout): Column[];
  /** The names of so many new files, in a partition that has the `taken` ones. */
  fileNames(count: number, taken: readonly string[]): string[];
  /** A query for all rows of local files, of which there is at least one. `more` is added to its SELECT list. */
  query(layout: Layout, paths: readonly string[], more?: string): string;
  /** Stores a new file durably, where no reader of the table sees it yet, and gives a receipt. */
  hold(store: Store, path: string, key: string): Promise<string>;
  /** Makes readers see the table that a commit describes. After a crash it is called again, which must be harmless. */
  switchTo(store: Store, commit: Commit): Promise<void>;
}

/** A change that is sure to happen. `stale` has the keys of the files that leave the table. */
export interface Commit {
  manifest: Manifest;
  held: { receipt: string; key: string }[];
  stale: string[];
}
