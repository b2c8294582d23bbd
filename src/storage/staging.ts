import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessMissing } from '../support/errors.js';
import { linkOrCopy } from './files.js';

/** Where one job's files pass between the driver and executors. Keys are paths with `/`. */
export interface Staging {
  /** Opens the same staging in another process. */
  readonly location: string;
  /** Stores a local file, which must not change afterwards. */
  put(file: string, key: string): Promise<void>;
  /** A local path for a stored file. It ends in the key, so Hive folders can be read from it. */
  fetch(key: string): Promise<string>;
  /** Runs `work` with an empty local folder, which is removed afterwards. */
  withScratch<T>(work: (folder: string) => Promise<T>): Promise<T>;
}

export function putJson(staging: Staging, key: string, value: unknown): Promise<void> {
  return staging.withScratch(async (folder) => {
    await writeFile(join(folder, 'value.json'), JSON.stringify(value));
    await staging.put(join(folder, 'value.json'), key);
  });
}

export async function fetchJson<T>(staging: Staging, key: string): Promise<T> {
  return JSON.parse(await readFile(await staging.fetch(key), 'utf8'));
}

export function openStaging(location: string): Staging {
  return {
    location,
    put: (file, key) => linkOrCopy(file, join(location, key)),
    fetch: async (key) => join(location, key),
    async withScratch(work) {
      const folder = join(location, '_scratch', randomUUID());
      await mkdir(folder, { recursive: true });
      try {
        return await work(folder);
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  };
}

/** Removes what any run staged for a table. Only the holder of the table's lock may call this. */
export async function clearStaging(root: string, table: string, ownRun: string): Promise<void> {
  for (const run of (await unlessMissing(readdir(root, { withFileTypes: true }))) ?? []) {
    if (!run.isDirectory()) continue;
    const folder = join(root, run.name, table);
    if (!(await unlessMissing(readdir(folder)))) continue;
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    // Fails, as it should, while that run has other tables staged. Our own may be about to stage one.
    if (run.name !== ownRun) await rmdir(join(root, run.name)).catch(() => undefined);
  }
}
