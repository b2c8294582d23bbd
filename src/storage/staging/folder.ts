import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { linkOrCopy, readBytes } from '../files.js';
import { emptyFolder, makeFolder } from '../folders.js';
import type { Staging } from './staging.js';

export function folderStaging(location: string): Staging {
  return {
    location,
    put: (file, key) => linkOrCopy(file, join(location, key)),
    async write(key, text) {
      await makeFolder(dirname(join(location, key)));
      writeFileSync(join(location, key), text);
    },
    fetch: async (key) => join(location, key),
    read: async (key, start, length) => readBytes(join(location, key), start, length),
    async withScratch(work) {
      const folder = join(location, `_scratch-${randomUUID()}`);
      await makeFolder(folder);
      try {
        return await work(folder);
      } finally {
        await emptyFolder(folder);
        // Not waited for, since it can take as long as a small task. If it stays, it goes with the rest of the staging.
        rmdir(folder).catch(() => undefined);
      }
    },
  };
}
