import { opendirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { errorCode, isMissing, unlessThrown } from '../../support/errors.js';
import type { Warn } from '../../support/warnings.js';
import { blocking } from '../folders.js';

// Glob libraries hold all of a folder's entries at once, which for millions of files takes gigabytes.

const ENTRIES_AT_ONCE = 1024;
/** A leading `!` is part of a name. */
const GLOB_RULES = { posix: true, nonegate: true };

/**
 * Calls `visit` with the path, below `root`, of each file that a glob matches, in no order. Links are followed.
 * A folder that matches stands for all that is in it, unless the glob ends in `*`.
 */
export async function walk(root: string, glob: string, visit: (name: string) => void, warn?: Warn): Promise<void> {
  const pattern = glob.endsWith('*') ? glob : `${glob}/**`;
  const matches = picomatch([glob, pattern], GLOB_RULES);
  const mayLeadToMatch = folderTest(pattern);

  /** `within` has the real paths of the folders around it, by which a link in a circle is known. */
  async function enter(folder: string, within: readonly string[]): Promise<void> {
    const real = realpathSync.native(join(root, folder));
    if (within.includes(real)) return;
    const inner: string[] = [];
    const entries = opendirSync(real, { bufferSize: ENTRIES_AT_ONCE });
    function readSome(): boolean {
      for (let left = ENTRIES_AT_ONCE; left > 0; left--) {
        const entry = entries.readSync();
        if (!entry) return false;
        const name = folder + entry.name;
        // A link may lead nowhere.
        const kind = entry.isSymbolicLink() ? unlessThrown(() => statSync(join(root, name))) : entry;
        if (kind?.isDirectory() && mayLeadToMatch(name)) inner.push(`${name}/`);
        else if (kind?.isFile() && matches(name)) visit(name);
      }
      return true;
    }
    try {
      while (await blocking(readSome));
    } finally {
      entries.closeSync();
    }
    for (const name of inner) await enter(name, [...within, real]).catch((error: unknown) => passOver(error, name));
  }

  function passOver(error: unknown, name: string): void {
    if (errorCode(error) === 'EACCES')
      warn?.({ file: join(root, name), message: 'it may not be read, and is left out.' });
    else if (!isMissing(error)) throw error;
  }

  await enter('', []);
}

function folderTest(pattern: string): (folder: string) => boolean {
  // With a slash inside braces, the pattern's levels cannot be told apart.
  if (/[{(][^})]*\//.test(pattern)) return () => true;
  const levels = pattern.split('/');
  const tests = levels.map((level) => picomatch(level, GLOB_RULES));
  const anyDepth = levels.indexOf('**');
  return (folder) => {
    const names = folder.split('/');
    const [level, name] = [names.length - 1, names.at(-1) ?? ''];
    if (anyDepth >= 0 && level >= anyDepth) return tests.slice(anyDepth).some((test) => test(name));
    return level < levels.length - 1 && tests[level]?.(name) === true;
  };
}
