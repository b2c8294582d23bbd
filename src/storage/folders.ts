import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, unlinkSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { isMissing, unlessMissing } from '../support/errors.js';

// A job makes about a hundred calls that only touch names. They block, since a trip to another thread costs more than
// such a call does. Copying, flushing and removing a folder wait for the disk, so they do not block.

/** Leases and heartbeats run on timers, which thousands of calls to a network's disk would hold up. */
const LONGEST_BLOCK_MS = 20;

/** Making an error for a missing path costs more than looking first. */
const QUIETLY = { throwIfNoEntry: false };

let yieldedAt = 0;

/** Makes a blocking call, after letting other work run if that is due. */
export async function blocking<T>(call: () => T): Promise<T> {
  if (performance.now() - yieldedAt > LONGEST_BLOCK_MS) {
    await setImmediate();
    yieldedAt = performance.now();
  }
  return call();
}

export async function makeFolder(path: string): Promise<void> {
  await blocking(() => mkdirSync(path, { recursive: true }));
}

/** A folder that is missing has none. */
export function namesIn(folder: string): Promise<string[]> {
  return blocking(() => ifThere(() => statSync(folder, QUIETLY) && readdirSync(folder)) ?? []);
}

export function readIfThere(path: string): Promise<Buffer | undefined> {
  return blocking(() => ifThere(() => statSync(path, QUIETLY) && readFileSync(path)));
}

/** Removes a file, or a folder with all that is in it. One that is already gone counts as removed. */
export async function removePath(path: string): Promise<void> {
  const found = await blocking(() => lstatSync(path, QUIETLY));
  if (!found) return;
  if (!found.isDirectory()) return ifThere(() => unlinkSync(path));
  await emptyFolder(path);
  await unlessMissing(rmdir(path));
}

export async function emptyFolder(folder: string): Promise<void> {
  for (const name of await namesIn(folder)) await removePath(join(folder, name));
}

/** `unlessMissing`, for a call that blocks. */
export function ifThere<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (!isMissing(error)) throw error;
    return undefined;
  }
}
