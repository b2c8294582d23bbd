import { openS3 } from '../storage/s3/open.js';
import type { Store } from '../storage/store.js';
import { openTarget } from '../storage/target.js';
import { ParquetryError, toFault } from '../support/errors.js';
import { mapConcurrently, PARALLEL_FILES } from '../support/lists.js';
import { matchTable, settledManifest, tableNames } from '../table/catalog.js';
import { hasOpenCommit } from '../table/commit.js';
import { formatOf } from '../table/formats.js';
import { keyedFiles, type Manifest, readManifest } from '../table/manifest.js';

export interface Verification {
  table: string;
  location: string;
  files: number;
  /** Files adopted from another program, which have no hash and are checked by size. */
  unhashed: number;
  /** The run that last changed this copy. */
  run?: string;
  problems: string[];
}

/** Checks tables' files against their manifests: in the target, and on S3 where `upload` says or where they were sent. */
export async function verifyTables(
  names: readonly string[],
  folder: string | undefined,
  upload: string | undefined,
): Promise<Verification[]> {
  const target = openTarget(folder);
  const chosen = async (store: Store): Promise<string[]> =>
    names.length > 0
      ? (await Promise.all(names.map((name) => matchTable(store, name)))).flatMap((name) => name ?? [])
      : tableNames(store);
  const named = upload ? await openS3(upload) : undefined;

  const verifications: Verification[] = [];
  const remoteTables = new Map<string, Store>(named ? (await chosen(named)).map((table) => [table, named]) : []);
  for (const table of await chosen(target.final)) {
    verifications.push(
      await verifyTable(target.final, table, async () => {
        const manifest = await settledManifest(target, table);
        if (named) remoteTables.set(table, named);
        else if (manifest.uploadedTo) remoteTables.set(table, await openS3(manifest.uploadedTo));
        return manifest;
      }),
    );
  }
  for (const [table, store] of remoteTables)
    verifications.push(await verifyTable(store, table, () => remoteManifest(store, table)));

  const unknown = names.find((name) => !verifications.some(({ table }) => table.toLowerCase() === name.toLowerCase()));
  if (unknown === undefined && verifications.length > 0) return verifications;
  throw new ParquetryError(
    `there is no table ${unknown ? `"${unknown}" ` : ''}in ${target.root}${named ? ` or ${named.location}` : ''}.`,
  );
}

async function remoteManifest(store: Store, table: string): Promise<Manifest> {
  if (await hasOpenCommit(store, table))
    throw new ParquetryError('a publish is going on, or was cut short; the next run finishes it');
  const manifest = await readManifest(store, table);
  if (!manifest) throw new ParquetryError('it has no manifest here; run its job with --upload');
  return manifest;
}

async function verifyTable(store: Store, table: string, open: () => Promise<Manifest>): Promise<Verification> {
  const verification: Verification = { table, location: store.location, files: 0, unhashed: 0, problems: [] };
  try {
    const manifest = await open();
    const files = keyedFiles(manifest);
    const sizes = await store.list(table);
    const problems = await mapConcurrently(files, PARALLEL_FILES, async ({ key, bytes, sha256 }) => {
      if (!sizes.has(key)) return [`${key} is missing`];
      if (sizes.get(key) !== bytes) return [`${key} has ${sizes.get(key)} bytes, not ${bytes}`];
      return sha256 && (await store.sha256(key)) !== sha256 ? [`${key} has other contents than its hash says`] : [];
    });
    const extra = await formatOf(manifest).findProblems(store, manifest, [...sizes.keys()]);
    return {
      ...verification,
      run: manifest.run,
      files: files.length,
      unhashed: files.filter(({ sha256 }) => !sha256).length,
      problems: [...problems.flat(), ...extra],
    };
  } catch (error) {
    return { ...verification, problems: [toFault(error).message] };
  }
}
