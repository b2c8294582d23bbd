import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ParquetryError } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { LocalStore } from './local-store.js';

/** A target of its own, for trials. */
export const SAMPLE_FOLDER = 'sample';

/** The parts of a target folder. */
export interface Target {
  root: string;
  final: LocalStore;
  initial: string;
  rejects: string;
  runs: string;
  locks: string;
  cache: string;
}

export function openTarget(folder = 'target'): Target {
  const root = userPath(folder, { writes: true });
  // An empty one is most likely an unset shell variable.
  if (folder === '' || statSync(root, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new ParquetryError(`--target must be a folder, which "${folder}" is not.`, 'usage');
  }
  return {
    root,
    final: new LocalStore(join(root, 'final')),
    initial: join(root, 'initial'),
    rejects: join(root, 'rejects'),
    runs: join(root, 'runs'),
    locks: join(root, 'locks'),
    cache: join(root, 'cache'),
  };
}

/** Containers can share a path, but not the moment at which its `locks` folder was made. */
export function targetIdentity({ root, locks }: Target): string {
  const { ino, birthtimeMs } = statSync(locks);
  return `${root}:${ino}:${birthtimeMs}`;
}
