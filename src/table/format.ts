import * as z from 'zod';
import type { Store } from '../storage/store.js';
import type { CatalogSettings } from './iceberg/catalogs/settings.js';
import type { Layout } from './layout.js';
import { type Manifest, manifestSchema } from './manifest.js';

/** How a table's files are laid out, and how readers are switched from one version of it to the next. */
export interface TableFormat {
  /** Otherwise their values are only in the folders' names, where an empty text reads back as NULL. */
  storesPartitionColumns: boolean;
  /** Whether a file outlives its place in the table, so that its name is never used again. */
  keepsOldFiles: boolean;
  /** The names of so many new files, in a partition that has the `taken` ones. */
  fileNames(count: number, taken: readonly string[]): string[];
  /** A query for all rows of local files, of which there is at least one. `more` is added to its SELECT list. */
  query(layout: Layout, paths: readonly string[], more?: string): string;
  /** Refuses, before any row is read, a table that could not be switched. */
  inspect?(lake: Lake, table: string, published: Manifest | undefined, replacesAll: boolean): Promise<SchemaRules>;
  /**
   * Makes readers see the table that a commit describes. After a crash it is called again,
   * which must be harmless. If it is certain that the switch was not made and will not be, it gives the reason.
   */
  switchTo(lake: Lake, commit: Commit, isResumed: boolean): Promise<string | undefined>;
  /** Removes the files of a commit that was refused. */
  discard?(store: Store, commit: Commit): Promise<void>;
  /** For `verify`: what readers would see otherwise than the manifest says. `keys` are all those in the table's folder. */
  findProblems(store: Store, manifest: Manifest, keys: readonly string[]): Promise<string[]>;
}

/** What a table's past asks of its next schema. */
export interface SchemaRules {
  lastFieldId: number;
  /** Whether readers cannot find the current version, as after a move. It then needs a commit even if no row has changed. */
  isUnlisted: boolean;
  assertFits(layout: Layout): void;
}

/** A store, and the catalog that its Iceberg tables are registered in. */
export interface Lake {
  store: Store;
  catalog?: CatalogSettings | undefined;
}

/** A change that has been decided. `stale` has the keys of the files that leave the table. */
export const commitSchema = z.object({
  format: z.int(),
  /** Absent in the records of release 0.1. */
  id: z.string().optional(),
  manifest: manifestSchema,
  held: z.array(z.object({ receipt: z.string(), key: z.string() })),
  stale: z.array(z.string()),
  /** How long a version stays after it is replaced, in a format that keeps them. */
  keepMs: z.number().optional(),
  /** Whether it may replace what another engine wrote. */
  replacesAll: z.boolean().optional(),
  /** Why it was given up. Its files may be gone, so it is never tried again. */
  refusal: z.string().optional(),
});

export type Commit = z.infer<typeof commitSchema>;
