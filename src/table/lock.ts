import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, mkdir, readFile, realpath, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Target } from '../storage/target.js';
import { errorCode, ParquetryError, toFault } from '../support/errors.js';

// A lock is an empty DuckDB file, held open. DuckDB takes the operating system's file lock, which Node
// does not offer, and which ends with its process: so no lock is ever stale, even after kill -9.

export class TableLockedError extends ParquetryError {}

/** The system's locks do not keep a process from itself. */
const heldHere = new Set<string>();

/** Runs `work` as the table's only writer, or fails at once. */
export async function withTableLock<T>(target: Target, table: string, work: () => Promise<T>): Promise<T> {
  await mkdir(target.locks, { recursive: true });
  const path = join(await realpath(target.locks), `${table.toLowerCase()}.lock`);
  if (heldHere.has(path)) throw locked(target, table, String(process.pid));
  heldHere.add(path);
  let lock: DuckDBInstance | undefined;
  try {
    if (!existsSync(path)) await withNewLockFile(path, (draft) => install(draft, path));
    const open = (): Promise<DuckDBInstance> =>
      openLockFile(path).catch((error: unknown) => {
        const { message } = toFault(error);
        if (message.includes('Could not set lock')) throw locked(target, table, /PID (\d+)/.exec(message)?.[1]);
        throw new ParquetryError(`cannot take the lock ${path}: ${message}. If no run is going on, delete that file.`);
      });
    lock = await open().catch(async (error: unknown) => {
      if (error instanceof TableLockedError) throw error;
      // A damaged file is written over, and not replaced, so that it stays the one that others lock.
      await withNewLockFile(path, async (draft) => writeFile(path, await readFile(draft)));
      return open();
    });
    return await work();
  } finally {
    lock?.closeSync();
    heldHere.delete(path);
  }
}

function openLockFile(path: string): Promise<DuckDBInstance> {
  return DuckDBInstance.create(path, { threads: '1' });
}

/** Made under another name first, so that a killed run leaves no half-written lock file. */
async function withNewLockFile(path: string, use: (draft: string) => Promise<void>): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  try {
    (await openLockFile(draft)).closeSync();
    await use(draft);
  } finally {
    await rm(draft, { force: true });
  }
}

function install(draft: string, path: string): Promise<void> {
  return link(draft, path).catch(async (error: unknown) => {
    // Some file systems have no links.
    if (errorCode(error) !== 'EEXIST' && !existsSync(path)) await rename(draft, path);
  });
}

function locked(target: Target, table: string, pid: string | undefined): TableLockedError {
  const holder = pid ? `another run (process ${pid})` : 'another run';
  return new TableLockedError(`${holder} is writing the table "${table}" in ${target.root}. Wait for it to end.`);
}
