import { statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { ParquetryError, unlessMissing } from '../../support/errors.js';
import { HIDDEN, mayBeHiddenData } from '../hidden.js';
import { isAmongOwn, ownPaths } from '../own-paths.js';
import type { Target } from '../target.js';
import type { InputFile } from './input.js';

/**
 * The files that an absolute path, folder or glob names, in order. It has our own only if it starts among them.
 * `onHidden` gets each file that a folder leaves out, though it may be data.
 */
export async function findInputs(
  location: string,
  target: Target,
  onHidden?: (path: string) => void,
): Promise<InputFile[]> {
  const { root, names, hidden = [] } = await expand(location);
  const isOwn = ownPaths(target);
  const wanted = isAmongOwn(target, join(location, '*')) ? names : names.filter((name) => !isOwn(join(root, name)));
  const passed = hidden
    .map((name) => join(root, name))
    .filter((path) => !isOwn(path))
    .sort();
  for (const path of passed) onHidden?.(path);
  if (wanted.length > 0) return wanted.sort().map((name) => describe(root, name));
  if (passed[0]) {
    throw new ParquetryError(
      `${location} has only files that a "_" hides, such as ${passed[0]}. Name them with a glob.`,
    );
  }
  const exception = names.length > 0 ? ", other than Parquetry's own in the target" : '';
  throw new ParquetryError(`no file matches ${location}${exception}. Check the path.`);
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

async function expand(location: string): Promise<{ root: string; names: string[]; hidden?: string[] }> {
  const exact = await unlessMissing(stat(location));
  if (exact?.isFile()) return { root: dirname(location), names: [basename(location)] };
  if (exact?.isDirectory()) {
    const names = await glob('**', { cwd: location });
    return { root: location, names: names.filter((name) => !HIDDEN.test(name)), hidden: names.filter(mayBeHiddenData) };
  }
  if (exact) throw new ParquetryError(`${location} is not a regular file. Save its contents to one first.`);
  // Folders that exist are taken literally, so that brackets in their names are no pattern.
  let root = dirname(location);
  while (!(await unlessMissing(stat(root)))) root = dirname(root);
  const pattern = relative(root, location);
  return { root, names: isDynamicPattern(pattern) ? await glob(pattern, { cwd: root }) : [] };
}

function describe(root: string, name: string): InputFile {
  const path = join(root, name);
  const { size, mtimeMs } = statSync(path);
  return { path, name, bytes: size, modified: mtimeMs };
}
