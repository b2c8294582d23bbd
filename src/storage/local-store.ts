import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, renameSync, statSync, unlinkSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { ParquetryError, unlessMissing } from '../support/errors.js';
import { at } from '../support/lists.js';
import { flushToDisk, linkOrCopy, readBytes, replaceFile, sha256OfFile } from './files.js';
import { blocking, makeFolder, namesIn, readIfThere, removePath } from './folders.js';
import type { Store } from './store.js';

/**
 * Held files wait inside the store, so that revealing one is a rename on the same file system.
 * All tables share this folder, since making and removing one costs more than a small table's rows do.
 */
const HELD = '_parquetry/held';

export class LocalStore implements Store {
  readonly location: string;

  constructor(folder: string) {
    this.location = folder;
  }

  path(key: string): string {
    return join(this.location, key);
  }

  read(key: string): Promise<Buffer | undefined> {
    return readIfThere(this.path(key));
  }

  readEnd(key: string, length: number): Promise<Buffer> {
    return blocking(() => readBytes(this.path(key), Math.max(0, statSync(this.path(key)).size - length), length));
  }

  write(key: string, contents: string | Buffer): Promise<void> {
    return replaceFile(this.path(key), contents, `${this.path(key)}.draft`);
  }

  async create(key: string, text: string): Promise<boolean> {
    const [path, draft] = [this.path(key), `${key}.${randomUUID()}.draft`];
    await this.write(draft, text);
    try {
      linkSync(this.path(draft), path);
    } catch {
      if (existsSync(path)) return false;
      // Some file systems have no links.
      renameSync(this.path(draft), path);
    } finally {
      await this.remove([draft]);
    }
    await flushToDisk(dirname(path));
    return true;
  }

  async list(folder: string): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    for (const name of await this.names(folder)) {
      const key = `${folder}/${name}`;
      const found = await unlessMissing(blocking(() => statSync(this.path(key))));
      if (found?.isDirectory()) for (const [inner, size] of await this.list(key)) sizes.set(inner, size);
      else if (found) sizes.set(key, found.size);
    }
    return sizes;
  }

  names(folder: string): Promise<string[]> {
    return namesIn(this.path(folder));
  }

  sha256(key: string): Promise<string> {
    return sha256OfFile(this.path(key));
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (const key of keys) {
      await unlessMissing(blocking(() => unlinkSync(this.path(key))));
      if (key.includes('=')) await this.#removeEmptyPartitions(dirname(this.path(key)));
    }
  }

  async hold(file: string, key: string): Promise<string> {
    const receipt = `${HELD}/${at(key.split('/'), 0)}+${randomUUID()}`;
    await linkOrCopy(file, this.path(receipt));
    await flushToDisk(this.path(receipt));
    await flushToDisk(dirname(this.path(receipt)));
    return receipt;
  }

  async reveal(receipt: string, key: string): Promise<void> {
    const path = this.path(key);
    await makeFolder(dirname(path));
    await unlessMissing(blocking(() => renameSync(this.path(receipt), path)));
    if (!existsSync(path)) {
      throw new ParquetryError(`${this.path(receipt)}, which was to become ${path}, has been deleted.`);
    }
    await flushToDisk(dirname(path));
  }

  async dropHeld(folder: string): Promise<void> {
    // This also drops a folder with the table's name, which an older release may have left. No table's name has a plus sign.
    for (const name of await this.names(HELD))
      if (name.split('+', 1)[0] === folder) await removePath(this.path(`${HELD}/${name}`));
  }

  async #removeEmptyPartitions(innermost: string): Promise<void> {
    for (let folder = innermost; relative(this.location, folder).includes('/'); folder = dirname(folder)) {
      // Fails, as it should, on a folder that still has files.
      await rmdir(folder).catch(() => undefined);
    }
  }
}
