import { existsSync } from 'node:fs';
import { access, constants, mkdir, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { about, errorCode, ParquetryError } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { userPath } from '../../support/paths.js';
import { namesIn, removePath } from '../folders.js';
import { isS3Url, isUrl, parseS3Location } from '../s3/location.js';
import { openS3 } from '../s3/open.js';
import { type Target, targetIdentity } from '../target.js';
import { openStaging } from './open.js';
import type { Staging } from './staging.js';

const RUN = /^\d{8}T\d{9}Z-\w+$/;

interface Part {
  run: string;
  table: string;
}

/** Where runs stage their jobs. Only the holder of a table's lock may open or remove the table's parts. */
export interface StagingArea {
  readonly location: string;
  open(table: string, run: string): Promise<Staging>;
  /** What any run from this target has staged. */
  list(): Promise<Part[]>;
  remove(table: string, run: string): Promise<void>;
  /** Removes all of a table's parts but that of the run `kept`. */
  clear(table: string, kept?: string): Promise<void>;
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
  const share = `${root}/_staging-${sha256Of(targetIdentity(target)).slice(0, 12)}`;
  if (isS3Url(place)) return s3Area(share, target.initial, own);
  await mkdir(share, { recursive: true })
    .then(() => access(share, constants.W_OK))
    .catch((error: unknown) => {
      const message = `--staging: no folder can be made in ${root} (${errorCode(error)}). Choose a folder that you can write to.`;
      throw new ParquetryError(message, 'usage');
    });
  return folderArea(share, run);
}

/** `copies` is the area at `folder`, where the driver keeps what it has downloaded. */
async function s3Area(location: string, folder: string, copies: StagingArea): Promise<StagingArea> {
  const store = await openS3(location);
  const removeUnder = (prefix: string, kept?: string): Promise<void> =>
    about('--staging', async () => {
      await store.remove([...(await store.list(prefix)).keys()].filter((key) => key.split('/')[1] !== kept));
      await store.dropHeld(prefix, /./);
    });
  return {
    location,
    open: (table, run) => openStaging(`${location}/${table}/${run}`, join(folder, run, table)),
    async list() {
      const folders = new Set([...(await store.listPrefix('')).keys()].map((key) => key.split('/', 2).join('/')));
      const parts = [...folders].map((name) => name.split('/')).map(([table = '', run = '']) => ({ table, run }));
      return [...parts, ...(await copies.list())];
    },
    remove: (table, run) => copies.remove(table, run).then(() => removeUnder(`${table}/${run}`)),
    clear: (table, kept) => copies.clear(table, kept).then(() => removeUnder(table, kept)),
    close: copies.close,
  };
}

function folderArea(location: string, ownRun: string): StagingArea {
  // Fails, as it should, while that run has other tables staged.
  const removeIfEmpty = (run: string): Promise<void> => rmdir(join(location, run)).catch(() => undefined);
  const runs = async (): Promise<string[]> => (await namesIn(location)).filter((name) => RUN.test(name));
  async function list(): Promise<Part[]> {
    const parts: Part[] = [];
    for (const run of await runs()) {
      for (const table of await namesIn(join(location, run))) parts.push({ run, table });
    }
    return parts;
  }
  async function remove(table: string, run: string): Promise<void> {
    const folder = join(location, run, table);
    // A task that is being stopped may still add a file.
    await removePath(folder).catch(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }));
    // Our own run may be about to stage another table.
    if (run !== ownRun) await removeIfEmpty(run);
  }
  return {
    location,
    open: (table, run) => openStaging(join(location, run, table), join(location, run, table)),
    list,
    remove,
    async clear(table, kept) {
      for (const run of await runs())
        if (run !== kept && existsSync(join(location, run, table))) await remove(table, run);
    },
    close: () => removeIfEmpty(ownRun),
  };
}
