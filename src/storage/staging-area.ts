import { createHash } from 'node:crypto';
import { mkdir, readdir, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { about, ParquetryError, unlessMissing } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { openS3 } from './open-s3.js';
import { isS3Url, isUrl, parseS3Location } from './s3-location.js';
import { openStaging, type Staging } from './staging.js';
import { type Target, targetIdentity } from './target.js';

/** Where a run stages its jobs. Only the holder of a table's lock may open or clear the table's part. */
export interface StagingArea {
  open(table: string): Promise<Staging>;
  /** Removes what any run from this target staged for the table. */
  clear(table: string): Promise<void>;
  close(): Promise<void>;
}

/** `place` is a folder or `s3://bucket/prefix`; by default, the target's own `initial`. */
export async function openStagingArea(target: Target, run: string, place: string | undefined): Promise<StagingArea> {
  const own = folderArea(target.initial, run);
  if (place === undefined) return own;
  if (place === '' || (isUrl(place) && !isS3Url(place))) {
    throw new ParquetryError('--staging must be a folder, or like s3://bucket/prefix.', 'usage');
  }
  const root = isS3Url(place) ? parseS3Location(place, '--staging').url : userPath(place, { writes: true });
  if (`${root}/`.startsWith(`${target.final.location}/`)) {
    throw new ParquetryError('--staging must lie outside the published tables. Choose another folder.', 'usage');
  }
  // Several targets may share the place, and a table's lock holds for only one of them.
  await mkdir(target.locks, { recursive: true });
  const share = `${root}/_staging-${createHash('sha256').update(targetIdentity(target)).digest('hex').slice(0, 12)}`;
  if (!isS3Url(place)) return folderArea(share, run);

  const store = await openS3(share);
  return {
    open: (table) => openStaging(`${share}/${table}/${run}`, join(target.initial, run, table)),
    async clear(table) {
      await own.clear(table);
      await about('--staging', async () => {
        await store.remove([...(await store.list(table)).keys()]);
        await store.dropHeld(table, /./);
      });
    },
    close: own.close,
  };
}

function folderArea(root: string, run: string): StagingArea {
  // Fails, as it should, while that run has other tables staged.
  const removeIfEmpty = (name: string): Promise<void> => rmdir(join(root, name)).catch(() => undefined);
  return {
    open: (table) => openStaging(join(root, run, table), join(root, run, table)),
    async clear(table) {
      for (const entry of (await unlessMissing(readdir(root, { withFileTypes: true }))) ?? []) {
        const folder = join(root, entry.name, table);
        if (!entry.isDirectory() || !(await unlessMissing(readdir(folder)))) continue;
        await rm(folder, { recursive: true, force: true, maxRetries: 3 });
        // Our own run may be about to stage another table.
        if (entry.name !== run) await removeIfEmpty(entry.name);
      }
    },
    close: () => removeIfEmpty(run),
  };
}
