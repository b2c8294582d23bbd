import { basename } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { formatNumber } from '../../support/format.js';
import { at, groupBy } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { LoadedFile } from '../../table/manifest.js';
import type { FileOptions } from '../context.js';
import type { Present, Transfers } from '../gathered.js';
import { COMPRESSION } from './names.js';

/** The manifest lists them all, and must fit one string. See docs/reference/limits.md. */
const MAX_FILES = 1_000_000;

export function assertFewLoaded(count: number): void {
  if (count <= MAX_FILES) return;
  throw new ParquetryError(
    `the table would be made of ${formatNumber(count)} files, and an append may have ${formatNumber(MAX_FILES)}. ` +
      'Pack them into ZIP archives, each of which counts as one.',
  );
}

/**
 * The files that an appended table has loaded. A file is known by its contents and its name, in which only the
 * leading folders may differ, so neither a moved folder, another host nor compression makes it new.
 */
export class LoadedFiles {
  readonly #files: LoadedFile[];
  /** By path. */
  readonly #admitted = new Map<string, LoadedFile>();
  /** By base name, those that no file of this run has been matched with. */
  readonly #open: Map<string, LoadedFile[]>;
  readonly #hashes: Set<string>;
  readonly #hash: Transfers['hash'];

  constructor({ files, hash }: NonNullable<FileOptions['loaded']>) {
    this.#hash = hash;
    this.#files = files.map((file) => ({ ...file }));
    this.#open = groupBy(this.#files, ({ name }) => baseName(name));
    this.#hashes = new Set(this.#files.map(({ sha256 }) => sha256));
  }

  /** The stamps under which files of this name were loaded. */
  stampsOf(name: string): string[] {
    return (this.#open.get(baseName(name)) ?? []).flatMap((file) => (file.name === name && file.stamp) || []);
  }

  /** Whether the file is loaded, going by a stamp that spares us reading it. */
  matchStamp(name: string, stamp: string | undefined): boolean {
    return stamp !== undefined && this.#take(name, (file) => file.name === name && file.stamp === stamp) !== undefined;
  }

  /** Gives those that are new, and records them. */
  async admit(present: Present[], warn: Warn): Promise<Present[]> {
    const hashes = await this.#hash(present);
    const files = present.map((file, index) => ({ ...file, sha256: at(hashes, index) }));
    const matches = (isNamed: (one: string, other: string) => boolean) => (file: LoadedFile) => {
      const match = this.#take(file.name, ({ name, sha256 }) => sha256 === file.sha256 && isNamed(name, file.name));
      if (match) Object.assign(match, { name: file.name, stamp: file.stamp });
      return !match;
    };
    const fresh = files.filter(matches((one, other) => one === other)).filter(matches(haveSameEnd));
    for (const { path, name, bytes, sha256, stamp } of fresh) {
      const changed = this.#take(name, (file) => haveSameEnd(file.name, name));
      if (changed?.isUnread) this.#files.splice(this.#files.indexOf(changed), 1);
      else if (changed) {
        throw new ParquetryError(
          `${path} has changed since it was loaded, and its old rows cannot be taken out. ` +
            'Run with --full-refresh; or, if it is another file, give it another name.',
        );
      }
      if (this.#hashes.has(sha256) && bytes > 0)
        warn({ file: path, message: 'it equals a loaded file of another name, and is loaded too.' });
      this.#hashes.add(sha256);
      this.#admitted.set(path, { name, bytes, sha256, stamp });
    }
    assertFewLoaded(this.#files.length + this.#admitted.size);
    return fresh;
  }

  /** All files, given the paths of the new ones that were rejected whole, and of those that were not read. */
  settle(refused: ReadonlySet<string>, unread: ReadonlySet<string>): LoadedFile[] {
    const added = [...this.#admitted].filter(([path]) => !refused.has(path));
    return [
      ...this.#files,
      ...added.map(([path, file]) => (unread.has(path) ? { ...file, isUnread: true as const } : file)),
    ];
  }

  #take(name: string, fits: (file: LoadedFile) => boolean): LoadedFile | undefined {
    const open = this.#open.get(baseName(name)) ?? [];
    const index = open.findIndex(fits);
    return index < 0 ? undefined : open.splice(index, 1)[0];
  }
}

function baseName(name: string): string {
  return basename(name).replace(COMPRESSION, '');
}

function haveSameEnd(one: string, other: string): boolean {
  const [first = '', second = ''] = [one, other].map((name) => `/${name.replace(COMPRESSION, '')}`);
  return first.endsWith(second) || second.endsWith(first);
}
