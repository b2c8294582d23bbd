import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { mkdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ParquetryError, unlessMissing } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { type Checksum, hasChecksum } from '../checksum.js';
import { linkOrCopy, readBytes } from '../files.js';
import { emptyFolder, makeFolder, removePath } from '../folders.js';
import { isS3Url } from '../s3/location.js';

export type StagedFile = { key: string } & Checksum;

/** Where one job's files pass between the driver and executors. Keys are paths with `/`. */
export interface Staging {
  /** Opens the same staging in another process. */
  readonly location: string;
  /** Stores a local file, which must not change afterwards. */
  put(file: string, key: string): Promise<void>;
  /** Stores a text, under a key that is used once. */
  write(key: string, text: string): Promise<void>;
  /** A local path for a stored file, with nothing there if it is gone. It ends in the key, so Hive folders can be read from it. */
  fetch(key: string): Promise<string>;
  /** Up to `length` bytes of a stored file, with no copy made of the rest. */
  read(key: string, start: number, length: number): Promise<Buffer>;
  /** Runs `work` with an empty local folder, which is removed afterwards. */
  withScratch<T>(work: (folder: string) => Promise<T>): Promise<T>;
}

/** The first line is a hash of the second. */
export function putJson(staging: Staging, key: string, value: unknown): Promise<void> {
  const json = JSON.stringify(value);
  return staging.write(key, `${sha256Of(json)}\n${json}`);
}

export async function fetchJson<T>(staging: Staging, key: string): Promise<T> {
  const [hash, json = ''] = readFileSync(await staging.fetch(key), 'utf8').split('\n');
  if (hash !== sha256Of(json)) throw stagedFileLost(`${staging.location}/${key}`);
  return JSON.parse(json);
}

/** A local path for a stored file, which must still have this checksum. */
export async function fetchIntact(staging: Staging, file: StagedFile): Promise<string> {
  const path = await staging.fetch(file.key);
  if (await unlessMissing(hasChecksum(path, file))) return path;
  throw stagedFileLost(path);
}

export function stagedFileLost(path: string): ParquetryError {
  return new ParquetryError(`the staged file ${path} was changed or removed`, 'stale');
}

/** Staging on S3 keeps its local copies in `copies`, which is the caller's to remove. */
export async function openStaging(location: string, copies: string): Promise<Staging> {
  if (!isS3Url(location)) return folderStaging(location);
  return (await import('./s3.js')).s3Staging(location, folderStaging(copies));
}

/** Opens staging for one piece of work, and leaves no local copy in `temporary` afterwards. */
export async function withStaging<T>(
  location: string,
  temporary: string,
  work: (staging: Staging) => Promise<T>,
): Promise<T> {
  if (isS3Url(location)) await mkdir(temporary, { recursive: true, mode: 0o700 });
  const copies = join(temporary, randomUUID());
  try {
    return await work(await openStaging(location, copies));
  } finally {
    await removePath(copies);
  }
}

function folderStaging(location: string): Staging {
  return {
    location,
    put: (file, key) => linkOrCopy(file, join(location, key)),
    async write(key, text) {
      await makeFolder(dirname(join(location, key)));
      writeFileSync(join(location, key), text);
    },
    fetch: async (key) => join(location, key),
    read: async (key, start, length) => readBytes(join(location, key), start, length),
    async withScratch(work) {
      const folder = join(location, `_scratch-${randomUUID()}`);
      await makeFolder(folder);
      try {
        return await work(folder);
      } finally {
        await emptyFolder(folder);
        // Not waited for, since it can take as long as a small task. If it stays, it goes with the rest of the staging.
        rmdir(folder).catch(() => undefined);
      }
    },
  };
}
