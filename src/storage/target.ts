import { statSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { ParquetryError } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { LocalStore } from './local-store.js';

/** A target of its own, for trials. */
export const SAMPLE_FOLDER = 'sample';

/** Matches what `timestampFolder` gives. */
const TIMESTAMP = /^\d{4}(-\d\d){5}$/;
const PARTS = ['final', 'initial', 'rejects', 'runs', 'locks', 'cache', 'models', 'views', SAMPLE_FOLDER];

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

/** The name, in local time, of a target that `--timestamp` makes inside another. */
export function timestampFolder(): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace(/\D/g, '-');
}

/** Tells the paths that we write from those of the user, who may keep files in a target too. */
export function ownPaths({ root }: Target): (path: string) => boolean {
  const outer = TIMESTAMP.test(basename(root)) ? dirname(root) : root;
  return (path) => {
    if (!path.startsWith(outer)) return false;
    const [part = '', ...below] = relative(outer, path).split('/');
    return (PARTS.includes(part) || TIMESTAMP.test(part)) && below.length > 0;
  };
}

/** Containers can share a path, but not the moment at which its `locks` folder was made. */
export function targetIdentity({ root, locks }: Target): string {
  const { ino, birthtimeMs } = statSync(locks);
  return `${root}:${ino}:${birthtimeMs}`;
}
