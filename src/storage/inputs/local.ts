import { statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { ParquetryError, unlessMissing } from '../../support/errors.js';
import { HIDDEN } from '../hidden.js';
import type { InputFile } from './input.js';

/** The files that an absolute path, folder or glob names, in order. */
export async function findInputs(location: string): Promise<InputFile[]> {
  const files = await expand(location);
  if (files.length === 0) throw new ParquetryError(`no file matches ${location}. Check the path.`);
  return files;
}

/** Nothing but us writes to a download. */
export function assertUnchanged(file: InputFile): void {
  if (file.key) return;
  const now = statSync(file.path, { throwIfNoEntry: false });
  if (!now) throw new ParquetryError(`${file.path} is gone, or an executor that joined late cannot see it.`);
  if (now.size !== file.bytes || now.mtimeMs !== file.modified) {
    throw new ParquetryError(`${file.path} changed while it was being read. Run again once it is complete.`);
  }
}

async function expand(location: string): Promise<InputFile[]> {
  const exact = await unlessMissing(stat(location));
  if (exact?.isFile()) return [describe(dirname(location), basename(location))];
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

function describeAll(root: string, names: string[]): InputFile[] {
  return names.sort().map((name) => describe(root, name));
}

function describe(root: string, name: string): InputFile {
  const path = join(root, name);
  const { size, mtimeMs } = statSync(path);
  return { path, name, bytes: size, modified: mtimeMs };
}
