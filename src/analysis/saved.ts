import { join } from 'node:path';
import * as z from 'zod';
import { replaceFile } from '../storage/files.js';
import { namesIn } from '../storage/folders.js';
import { LocalStore } from '../storage/local-store.js';
import type { Target } from '../storage/target.js';
import { FORMAT_VERSION, readRecord } from '../table/manifest.js';

/** Models and views are kept as `<target>/<kind>/<name>.json`. */
export type SavedKind = 'models' | 'views';

export interface Saved {
  name: string;
  run: string;
  /** Its place in the job file. */
  order: number;
}

const savedSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  item: z.looseObject({ name: z.string(), run: z.string(), order: z.int() }),
});

export function save(target: Target, kind: SavedKind, item: Saved): Promise<void> {
  return replaceFile(join(target[kind], `${item.name}.json`), JSON.stringify({ format: FORMAT_VERSION, item }));
}

/** Only we write these files, so the rest of one is trusted once its format is. */
export async function readSaved<T extends Saved>(
  target: Target,
  kind: SavedKind,
  name: string,
): Promise<T | undefined> {
  return (await readRecord(new LocalStore(target[kind]), `${name}.json`, savedSchema))?.item as T | undefined;
}

export async function savedNames(target: Target, kind: SavedKind): Promise<string[]> {
  return (await namesIn(target[kind])).flatMap((name) => /^(.+)\.json$/.exec(name)?.[1] ?? []);
}
