// A file that this run has just written is read again from the system's cache, so hashing it again could show only that
// some program has changed it. A seal shows that for nothing. A file that has crossed a network or a restart has none.
import { randomUUID } from 'node:crypto';
import { statSync, utimesSync } from 'node:fs';

/** More than the steps of any file system's clock. */
const BACKDATED_SECONDS = 2;

let family: string = randomUUID().slice(0, 8);

/** What a process passes to its children, so that they trust each other's seals. */
export function sealFamily(): string {
  return family;
}

export function joinSealFamily(id: string): void {
  family = id;
}

/** For a file that is finished. Its time is set back, so that any later write gives it another. */
export function seal(path: string): string | undefined {
  try {
    const time = Date.now() / 1000 - BACKDATED_SECONDS;
    utimesSync(path, time, time);
    return stampOf(path);
  } catch {
    // Some mounts refuse to set times. Their files are hashed.
    return undefined;
  }
}

export function isSealed(path: string, given: string | undefined): boolean {
  return given !== undefined && given === stampOf(path);
}

function stampOf(path: string): string | undefined {
  const found = statSync(path, { bigint: true, throwIfNoEntry: false });
  return found && `${family}:${found.ino}:${found.size}:${found.mtimeNs}`;
}
