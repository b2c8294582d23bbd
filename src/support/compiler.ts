import { setFlagsFromString } from 'node:v8';

/**
 * The hot loops are in kernels, so most JavaScript that V8 would optimise never repays the time that this takes from them.
 * Later versions of Node have no such flag.
 */
export function optimiseLess(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=800000');
}
