import type { Store } from '../../storage/store.js';
import type { Manifest } from '../manifest.js';
import type { Version } from './catalogs/catalog.js';
import { hintCatalog, hintKey } from './catalogs/hint.js';
import { versionOf } from './expiry.js';
import { TableFolder } from './folder.js';
import { parseMetadata } from './metadata.js';
import { changeByOthers } from './others.js';
import { RUN_PROPERTY } from './snapshot.js';

/** Whether Iceberg's readers see what our manifest describes. `keys` are all those in the table's folder. */
export async function findProblems(store: Store, manifest: Manifest, keys: readonly string[]): Promise<string[]> {
  const folder = new TableFolder(store, manifest.table);
  const version = manifest.catalog ? await newestListed(folder, keys, manifest) : await hintCatalog(folder).load();
  if (!version) return [`${manifest.table}/metadata has no metadata file`];
  if (!folder.isAt(version.metadata.location))
    return [`Iceberg's metadata names files in ${version.metadata.location}; the job's next run mends that`];
  const change = await changeByOthers(folder, version, manifest);
  if (change) return [`another engine has changed ${change}`];
  if (!version.isHintStale) return [];
  return [`${hintKey(folder)} does not lead readers to the current version; the job's next run mends that`];
}

/**
 * This command has no job file, and so cannot ask the catalog. A file with a higher number may be left from
 * a refused commit, or from an earlier history of the folder. Such a file does not name the manifest's run.
 */
async function newestListed(
  folder: TableFolder,
  keys: readonly string[],
  { run }: Manifest,
): Promise<Version | undefined> {
  const listed = keys.filter((key) => !/\/v\d+\.metadata/.test(key) && versionOf(key) >= 0);
  let newest: Version | undefined;
  for (const key of listed.sort((one, other) => versionOf(other) - versionOf(one))) {
    const file = folder.uriOf(key);
    const metadata = parseMetadata(await folder.read(file), file);
    if (metadata.properties[RUN_PROPERTY] === run) return { file, metadata };
    newest ??= { file, metadata };
  }
  return newest;
}
