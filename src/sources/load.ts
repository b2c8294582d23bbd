import { oncePerKey } from '../support/once.js';
import type { Source } from './source.js';

/** It needs no list of sources, since an executor would take a twentieth of a second to load their settings. */
export const loadSource = oncePerKey(
  async (type: string): Promise<Source> => (await import(`./${type}/index.js`)).source,
);
