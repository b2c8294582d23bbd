import { stat } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { ParquetryError, unlessMissing } from '../support/errors.js';
import { type NeededFile, SHARE_REMEDY } from './needs.js';

/** An input file as it was when the job was planned. */
export interface InputFile {
  path: string;
  /** Its path below the folder that the job named. */
  name: string;
  bytes: number;
  modified: number;
}

/** Markers and checksums that other tools leave beside their output. Hive folders like `_id=1` are data. */
export const HIDDEN = /(^|\/)(\.[^/]*|_[^/=]*)(\/|$)/;

/** The files that absolute paths, folders and globs name, in order and each once. */
export async function findInputs(locations: readonly string[]): Promise<InputFile[]> {
  const found = new Map<string, InputFile>();
  for (const location of locations) {
    const files = await expand(location);
    if (files.length === 0) throw new ParquetryError(`no file matches ${location}. Check the path.`);
    for (const file of files) if (!found.has(file.path)) found.set(file.path, file);
  }
  return [...found.values()];
}

export function needFor({ path, bytes, modified }: InputFile): NeededFile {
  return { paths: [path], like: { bytes, modified }, remedy: SHARE_REMEDY };
}

export async function assertUnchanged(file: InputFile): Promise<void> {
  const now = await unlessMissing(stat(file.path));
  if (!now) throw new ParquetryError(`${file.path} is gone, or an executor that joined late cannot see it.`);
  if (now.size !== file.bytes || now.mtimeMs !== file.modified) {
    throw new ParquetryError(`${file.path} changed while it was being read. Run again once it is complete.`);
  }
}

async function expand(location: string): Promise<InputFile[]> {
  const exact = await unlessMissing(stat(location));
  if (exact?.isFile()) return [await describe(dirname(location), basename(location))];
  if (exact?.isDirectory()) {
    const names = await glob('**', { cwd: location });
    return describeAll(
      location,
      names.filter((name) => !HIDDEN.test(name)),
    );
  }
  if (exact) throw new ParquetryError(`${location} is not a regular file. Save its contents to one first.`);
  // Folders that exist are taken literally, so that brackets in their names are no pattern.
  let root = dirname(location);
  while (!(await unlessMissing(stat(root)))) root = dirname(root);
  const pattern = relative(root, location);
  return isDynamicPattern(pattern) ? describeAll(root, await glob(pattern, { cwd: root })) : [];
}

function describeAll(root: string, names: string[]): Promise<InputFile[]> {
  return Promise.all(names.sort().map((name) => describe(root, name)));
}

async function describe(root: string, name: string): Promise<InputFile> {
  const path = join(root, name);
  const { size, mtimeMs } = await stat(path);
  return { path, name, bytes: size, modified: mtimeMs };
}
