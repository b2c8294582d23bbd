import * as z from 'zod';
import { type Checksum, hasChecksum } from '../storage/checksum.js';
import type { Store } from '../storage/store.js';
import { about, ParquetryError } from '../support/errors.js';
import { mapConcurrently } from '../support/lists.js';
import type { Commit } from './format.js';
import { formatOf } from './formats.js';
import {
  FORMAT_VERSION,
  keyedFiles,
  type Manifest,
  METADATA_FOLDER,
  manifestKey,
  manifestSchema,
  readRecord,
} from './manifest.js';

const PARALLEL_FILES = 8;

export const COMMITS_FOLDER = `${METADATA_FOLDER}/commits`;

const commitSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  manifest: manifestSchema,
  held: z.array(z.object({ receipt: z.string(), key: z.string() })),
  stale: z.array(z.string()),
});

/** What turns a published table into the one that `manifest` describes. */
export interface TableChange {
  manifest: Manifest;
  /** A file with a `checksum` is checked by that, and any other by the manifest's hash. */
  added: { path: string; key: string; checksum?: Checksum }[];
  stale: string[];
}

/**
 * Until the commit record is stored, a failure leaves the table as it was. From then on the change
 * only rolls forward, here or in `finishCommit`. The caller holds the table's lock, and can confirm it in `beforeCommit`.
 */
export async function publish(
  store: Store,
  { manifest, added, stale }: TableChange,
  beforeCommit?: () => Promise<void>,
): Promise<void> {
  const held = await holdAll(store, manifest, added);
  await beforeCommit?.();
  const commit = { format: FORMAT_VERSION, manifest, held, stale };
  await store.writeText(commitKey(manifest.table), JSON.stringify(commit));
  await rollForward(store, commit);
  await store.dropHeld(manifest.table);
}

async function holdAll(store: Store, manifest: Manifest, added: TableChange['added']): Promise<Commit['held']> {
  const hashes = new Map(keyedFiles(manifest, manifest.partitions).map(({ key, sha256 }) => [key, sha256]));
  try {
    return await mapConcurrently(added, PARALLEL_FILES, async ({ path, key, checksum }) => {
      const receipt = await formatOf(manifest).hold(store, path, key);
      const sha256 = hashes.get(key);
      if (!sha256 || (await hasChecksum(path, checksum ?? { sha256 }))) return { key, receipt };
      throw new ParquetryError(
        `${path} has changed since it was written. Check the disk and run again; if it is a published file, with --full-refresh.`,
      );
    });
  } catch (error) {
    // What cannot be dropped now goes at the next run.
    await store.dropHeld(manifest.table).catch(() => undefined);
    throw error;
  }
}

export async function hasOpenCommit(store: Store, table: string): Promise<boolean> {
  return (await store.readText(commitKey(table))) !== undefined;
}

/** Completes a publish that was cut short after its commit, and drops one cut short before. Needs the lock. */
export async function finishCommit(store: Store, table: string): Promise<void> {
  const commit = await readRecord(store, commitKey(table), commitSchema);
  if (commit) await rollForward(store, commit);
  await store.dropHeld(table);
}

function rollForward(store: Store, commit: Commit): Promise<void> {
  const { manifest } = commit;
  const record = commitKey(manifest.table);
  return about(
    `publishing is unfinished, and the next command will go on from ${store.location}/${record}`,
    async () => {
      await formatOf(manifest).switchTo(store, commit);
      await store.writeText(manifestKey(manifest.table), `${JSON.stringify(manifest, null, 1)}\n`);
      await store.remove([record]);
    },
  );
}

function commitKey(table: string): string {
  return `${COMMITS_FOLDER}/${table}.json`;
}
