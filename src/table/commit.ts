import { randomUUID } from 'node:crypto';
import { type Checksum, hasChecksum } from '../storage/checksum.js';
import type { Store } from '../storage/store.js';
import { about, ParquetryError } from '../support/errors.js';
import { mapConcurrently, PARALLEL_FILES } from '../support/lists.js';
import { type Commit, commitSchema, type Lake } from './format.js';
import { formatOf } from './formats.js';
import { keyedFiles, type Manifest, METADATA_FOLDER, manifestKey, readManifest, readRecord } from './manifest.js';

export const COMMITS_FOLDER = `${METADATA_FOLDER}/commits`;

/** A local file with a `checksum` is checked by that, and any other by the manifest's hash. One with a `receipt` is already held. */
export type AddedFile = { key: string } & ({ path: string; checksum?: Checksum } | { receipt: string });

/** What turns a published table into the one that `manifest` describes. */
export interface TableChange extends Omit<Commit, 'format' | 'id' | 'held' | 'refusal'> {
  added: AddedFile[];
}

/**
 * Until the commit record is stored, a failure leaves the table as it was. From then on the change rolls forward, here or in
 * `finishCommit`, unless a catalog refuses it. The caller holds the table's lock, and can confirm it in `beforeCommit`.
 */
export async function publish(lake: Lake, change: TableChange, beforeCommit?: () => Promise<void>): Promise<void> {
  const { store } = lake;
  const { manifest, added, stale, keepMs, replacesAll } = change;
  const held = await holdAll(store, manifest, added);
  await beforeCommit?.();
  const commit = { format: manifest.format, id: randomUUID(), manifest, held, stale, keepMs, replacesAll };
  await store.write(commitKey(manifest.table), JSON.stringify(commit));
  const refusal = await rollForward(lake, commit, false);
  await store.dropHeld(manifest.table);
  if (refusal) throw new ParquetryError(refusal);
}

async function holdAll(store: Store, manifest: Manifest, added: TableChange['added']): Promise<Commit['held']> {
  const hashes = new Map(keyedFiles(manifest, manifest.partitions).map(({ key, sha256 }) => [key, sha256]));
  try {
    return await mapConcurrently(added, PARALLEL_FILES, async (file) => {
      if ('receipt' in file) return file;
      const { path, key, checksum } = file;
      const receipt = await store.hold(path, key);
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
  return (await store.read(commitKey(table))) !== undefined;
}

/** The table as it will be once any open commit is finished. */
export async function comingManifest(store: Store, table: string): Promise<Manifest | undefined> {
  const commit = await readRecord(store, commitKey(table), commitSchema);
  return commit && !commit.refusal ? commit.manifest : readManifest(store, table);
}

/** Completes a publish that was cut short after its commit, and drops one cut short before. Needs the lock. */
export async function finishCommit(lake: Lake, table: string): Promise<void> {
  const commit = await readRecord(lake.store, commitKey(table), commitSchema);
  // If it is refused, the table is as it was, and the next run that wants to change it hears why.
  if (commit) await rollForward(lake, commit, true);
  await lake.store.dropHeld(table);
}

function rollForward(lake: Lake, commit: Commit, isResumed: boolean): Promise<string | undefined> {
  const [{ store }, { manifest }] = [lake, commit];
  const record = commitKey(manifest.table);
  return about(
    `publishing is unfinished, and the next command will go on from ${store.location}/${record}`,
    async () => {
      const format = formatOf(manifest);
      const refusal = commit.refusal ?? (await format.switchTo(lake, commit, isResumed));
      if (refusal) {
        await store.write(record, JSON.stringify({ ...commit, refusal }));
        await format.discard?.(store, commit);
      } else await store.write(manifestKey(manifest.table), `${JSON.stringify(manifest, null, 1)}\n`);
      await store.remove([record]);
      return refusal;
    },
  );
}

function commitKey(table: string): string {
  return `${COMMITS_FOLDER}/${table}.json`;
}
