import { randomUUID } from 'node:crypto';
import type { Store } from '../../storage/store.js';
import { ParquetryError, toFault } from '../../support/errors.js';
import { mapConcurrently, PARALLEL_FILES } from '../../support/lists.js';
import { retry } from '../../support/retry.js';
import type { Commit, Lake, SchemaRules } from '../format.js';
import { fileKeys, type Manifest, readManifest } from '../manifest.js';
import type { Version } from './catalogs/catalog.js';
import { hintKey } from './catalogs/hint.js';
import { openCatalog } from './catalogs/open.js';
import { nameOfCatalog } from './catalogs/settings.js';
import { deleteUnused, dueToExpire, versionOf } from './expiry.js';
import { TableFolder } from './folder.js';
import { type Change, emptyMetadata, type Metadata, type Snapshot } from './metadata.js';
import { clashingNames, nextSchema, nextSpec, retiredPartitionColumn } from './next-schema.js';
import { changeByOthers, refusalOver } from './others.js';
import { OWN_PREFIX, RUN_PROPERTY, writeSnapshot } from './snapshot.js';

/** The id of our last commit. Unlike its snapshot, a property outlives another engine's expiry. */
const COMMIT_PROPERTY = 'parquetry.commit';

export async function inspect(
  lake: Lake,
  table: string,
  ours: Manifest | undefined,
  replacesAll: boolean,
): Promise<SchemaRules> {
  const folder = new TableFolder(lake.store, table);
  const version = await (await openCatalog(folder, lake.catalog)).load();
  const base = await findBase(lake, folder, version, ours, replacesAll);
  if (typeof base === 'string') throw new ParquetryError(base);
  return {
    lastFieldId: base['last-column-id'],
    isUnlisted: !version || base.snapshots.length === 0 || Boolean(version.isHintStale),
    assertFits(layout) {
      const misfit = clashingNames(layout) ?? retiredPartitionColumn(base, layout);
      if (misfit) throw new ParquetryError(misfit);
    },
  };
}

/**
 * Commits one snapshot, or finds that it has been. A commit's reply may be lost, so whatever the catalog answers,
 * the outcome is read from the table. Until it is known, nothing is deleted. It gives the reason if the commit cannot be made.
 */
export async function commitSnapshot(lake: Lake, commit: Commit, isResumed: boolean): Promise<string | undefined> {
  const { id, manifest, held } = commit;
  const { store } = lake;
  const folder = new TableFolder(store, manifest.table);
  const catalog = await openCatalog(folder, lake.catalog);
  const ours = await readManifest(store, manifest.table);
  let [attempts, expired]: [number, Snapshot[]] = [0, []];
  const isHere = (version?: Version): version is Version =>
    version !== undefined && folder.isAt(version.metadata.location);
  const hasLanded = (version?: Version): boolean =>
    isHere(version) && version.metadata.properties[COMMIT_PROPERTY] === id;
  function refusalOf(error: unknown, earlierAttempts: number): string {
    // An earlier attempt may still be on its way to the catalog.
    if (isResumed || earlierAttempts > 0 || toFault(error).kind !== 'lasting') throw error;
    return toFault(error).message;
  }

  const { version, refusal } = await retry<{ version?: Version | undefined; refusal?: string }>(
    { on: 'passing' },
    async () => {
      const version = await catalog.load().catch((error: unknown) => refusalOf(error, attempts));
      if (typeof version === 'string') return { refusal: version };
      if (hasLanded(version)) return { version };
      // A catalog that has the table is the same one, under a new address.
      if (
        manifest.catalog !== (lake.catalog && nameOfCatalog(lake.catalog)) &&
        !(manifest.catalog && lake.catalog && isHere(version))
      )
        throw new ParquetryError(
          `it was begun with ${manifest.catalog ?? 'no catalog'}. Run the job with that once more.`,
        );
      const found = await findBase(lake, folder, version, ours, commit.replacesAll ?? false);
      const base = typeof found === 'string' ? found : fittedBase(found, folder, manifest);
      if (typeof base === 'string') return { version, refusal: base };
      attempts++;
      await mapConcurrently(held, PARALLEL_FILES, ({ receipt, key }) => store.reveal(receipt, key));
      const failure = await prepareChange(folder, base, commit)
        .then(async (change) => {
          expired = base.snapshots.filter((snapshot) => change.expired.includes(snapshot['snapshot-id']));
          await catalog.commit(base, change);
        })
        .catch((error: unknown) => refusalOf(error, attempts - 1));
      const next = await catalog.load();
      if (hasLanded(next)) return { version: next };
      if (failure) return { version: next, refusal: failure };
      throw new ParquetryError(`another engine keeps committing to ${folder.location}`, 'passing');
    },
  );

  if (refusal || !version) return refusal;
  await catalog.finish?.();
  // Readers without the catalog would go on seeing the old rows.
  if (lake.catalog && ours && !ours.catalog) await store.remove([hintKey(folder)]);
  if (isResumed || attempts > 1 || expired.length > 0) await deleteUnused(folder, version, expired);
  return undefined;
}

/** In a table that exists, the commit's Avro files go with the next expiry. A new table's folder is left empty, as it was found. */
export async function discard(store: Store, { id = '', manifest: { table }, held }: Commit): Promise<void> {
  const ours = await readManifest(store, table);
  const spared = new Set(ours ? fileKeys(ours) : []);
  const drafts = ours ? [] : await metadataOfCommit(store, table, id);
  await store.remove([...held.flatMap(({ key }) => (spared.has(key) ? [] : key)), ...drafts]);
}

async function metadataOfCommit(store: Store, table: string, id: string): Promise<string[]> {
  const own: string[] = [];
  for (const name of await store.names(`${table}/metadata`)) {
    const key = `${table}/metadata/${name}`;
    if (name.startsWith(OWN_PREFIX) || (versionOf(key) >= 0 && (await store.read(key))?.includes(id))) own.push(key);
  }
  return own;
}

/** A local copy follows the field ids of the table on S3. Where its own past is in the way, it starts a new one. */
function fittedBase(base: Metadata, folder: TableFolder, manifest: Manifest): Metadata | string {
  const retired = retiredPartitionColumn(base, manifest);
  return retired && manifest.uploadedTo ? emptyMetadata(folder.location, randomUUID()) : (retired ?? base);
}

/** The metadata to build on, or the reason why there is none. `ours` is what we last published. */
async function findBase(
  { catalog }: Lake,
  folder: TableFolder,
  version: Version | undefined,
  ours: Manifest | undefined,
  replacesAll: boolean,
): Promise<Metadata | string> {
  const name = catalog && nameOfCatalog(catalog);
  const isHere = version !== undefined && folder.isAt(version.metadata.location);
  if (version && (catalog ? !isHere || !ours : isHere && !ours))
    return `${name ?? folder.location} already has a table "${folder.name}", which is not this job's, in ${version.metadata.location}. Drop it, or give the job another name.`;
  // The metadata files of a table that has moved to a catalog are still there, but out of date.
  const hasLeft = ours?.catalog !== undefined && ours.catalog !== name && !(catalog && version);
  if (hasLeft && !replacesAll)
    return `${folder.location} is registered in ${ours.catalog}, whose readers would keep the old rows. Set that "catalog" again; or drop the table there, and run once with --full-refresh.`;
  // A folder that was moved or copied starts a new history, since the old snapshots name files in the old place.
  if (!version || !ours || !isHere || hasLeft) return emptyMetadata(folder.location, randomUUID());
  const change = replacesAll ? undefined : await changeByOthers(folder, version, ours);
  return change ? refusalOver(change, version.metadata, ours) : version.metadata;
}

async function prepareChange(folder: TableFolder, base: Metadata, commit: Commit): Promise<Change> {
  const { id = '', manifest: table, keepMs = Number.POSITIVE_INFINITY } = commit;
  const form = { schema: nextSchema(base, table), spec: nextSpec(base, table) };
  const snapshot = await writeSnapshot(folder, base, commit, form);
  return {
    ...form,
    snapshot,
    lastColumnId: Math.max(base['last-column-id'], table.fieldIds?.last ?? 0),
    properties: { [COMMIT_PROPERTY]: id, [RUN_PROPERTY]: table.run },
    expired: dueToExpire(base, snapshot, keepMs),
  };
}
