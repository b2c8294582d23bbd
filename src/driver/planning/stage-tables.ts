import { relative } from 'node:path';
import type { Staging } from '../../storage/staging/staging.js';
import { about } from '../../support/errors.js';
import { fingerprint } from '../../support/hash.js';
import { retry } from '../../support/retry.js';
import { assertStillCurrent, findTable, matchTable, publishedFiles, settledManifest } from '../../table/catalog.js';
import type { LocalTable } from '../../table/formats.js';
import { layoutOf, type TableFiles } from '../../table/layout.js';
import { keyedFiles, type Manifest, readManifest } from '../../table/manifest.js';
import { REJECTS, rejectsTable } from '../../table/rejects.js';
import type { JobContext } from '../context.js';
import { stageRemoteFiles } from '../publishing/uploaded-table.js';

/** Stages the published tables that a job reads. Executors then need only staging, and a later publish cannot reach them. */
export async function stageTables(context: JobContext, names: readonly string[]): Promise<TableFiles[]> {
  const tables: TableFiles[] = [];
  for (const name of names) {
    const stage = async (): Promise<TableFiles> => (await stageFromS3(context, name)) ?? stageFromTarget(context, name);
    tables.push(
      name === REJECTS ? await stageRejects(context) : await retry({ on: 'passing', signal: context.signal }, stage),
    );
  }
  return tables;
}

async function stageRejects({ target, staging }: JobContext): Promise<TableFiles> {
  return stageLocalTable(staging, await rejectsTable(target), target.rejects, `_inputs/${REJECTS}`);
}

/** Its staging keys are its paths, with `folder` in the place of `root`. */
async function stageLocalTable(
  staging: Staging,
  { query: _, ...table }: LocalTable,
  root: string,
  folder = '_inputs',
): Promise<TableFiles> {
  const keyOf = (path: string): string => `${folder}/${relative(root, path)}`;
  for (const path of table.files) await about(`the table "${table.name}"`, () => staging.put(path, keyOf(path)));
  return { ...table, files: table.files.map(keyOf) };
}

/** What is uploaded must follow from the tables on S3, of which this host may have only some partitions. */
async function stageFromS3(context: JobContext, name: string): Promise<TableFiles | undefined> {
  const { upload: store } = context;
  const table = store && (await matchTable(store, name));
  const manifest = table && (await readManifest(store, table));
  if (!manifest) return undefined;
  const all = keyedFiles(manifest);
  // Tasks that read them on S3 must notice a publish meanwhile.
  const checksums = context.isUploadOnly ? all.map(({ sha256 }) => (sha256 ? { sha256 } : null)) : undefined;
  const files = await stageRemoteFiles(context, store, all);
  return { name: table, ...layoutOf(manifest), files, checksums, version: versionOf(manifest) };
}

async function stageFromTarget({ target: own, staging, sample }: JobContext, name: string): Promise<TableFiles> {
  // A sample reads the real table, unless it has sampled that too.
  const target = sample && !sample.tables.includes(name.toLowerCase()) ? sample.of : own;
  const manifest = await settledManifest(target, await findTable(target, name));
  const table = await stageLocalTable(staging, publishedFiles(target, manifest), target.final.location).finally(() =>
    assertStillCurrent(target, [manifest]),
  );
  return { ...table, version: versionOf(manifest) };
}

/** A partition has no digest if it was adopted, or has rows that another hash function covered. */
function versionOf({ partitions }: Manifest): string {
  return fingerprint(partitions.map(({ values, digest, files }) => [values, digest ?? files]));
}
