import { join, resolve } from 'node:path';
import { LocalStore } from './local-store.js';

/** The parts of a target folder. */
export interface Target {
  root: string;
  final: LocalStore;
  initial: string;
  rejects: string;
  runs: string;
  locks: string;
}

export function openTarget(folder = 'target'): Target {
  const root = resolve(folder);
  return {
    root,
    final: new LocalStore(join(root, 'final')),
    initial: join(root, 'initial'),
    rejects: join(root, 'rejects'),
    runs: join(root, 'runs'),
    locks: join(root, 'locks'),
  };
}
