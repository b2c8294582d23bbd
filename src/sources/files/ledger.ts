import { basename } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { groupBy } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { LoadedFile } from '../../table/manifest.js';

/**
 * The files that an appended table has loaded. A file is known by its contents and its name, in which only the
 * leading folders may differ, so neither a moved folder nor another host makes it new.
 */
export class Ledger {
  readonly files: LoadedFile[];
  /** By base name, those that no file of this run has been matched with. */
  readonly #open: Map<string, LoadedFile[]>;
  readonly #byHash: Map<string, LoadedFile>;

  constructor(loaded: readonly LoadedFile[]) {
    this.files = loaded.map((file) => ({ ...file }));
    this.#open = groupBy(this.files, ({ name }) => basename(name));
    this.#byHash = new Map(this.files.map((file) => [file.sha256, file]));
  }

  /** The stamp under which a file of this name was loaded, if only one was. */
  stampOf(name: string): string | undefined {
    const [only, other] = this.#open.get(basename(name))?.filter((file) => file.name === name) ?? [];
    return other ? undefined : only?.stamp;
  }

  /** Whether the file is loaded, going by a stamp that spares us reading it. */
  matchStamp(name: string, stamp: string | undefined): boolean {
    return stamp !== undefined && this.#take(name, (file) => file.name === name && file.stamp === stamp) !== undefined;
  }

  /** Gives those that are new, and records them. */
  admit<File extends LoadedFile & { path: string }>(files: readonly File[], warn: Warn): File[] {
    const matches = (isNamed: (one: string, other: string) => boolean) => (file: File) => {
      const match = this.#take(file.name, ({ name, sha256 }) => sha256 === file.sha256 && isNamed(name, file.name));
      if (match) Object.assign(match, { name: file.name, stamp: file.stamp });
      return !match;
    };
    const fresh = files.filter(matches((one, other) => one === other)).filter(matches(haveSameEnd));
    for (const { path, name, bytes, sha256, stamp } of fresh) {
      if (this.#take(name, (file) => haveSameEnd(file.name, name))) {
        throw new ParquetryError(
          `${path} has changed since it was loaded, and its old rows cannot be taken out. ` +
            'Run with --full-refresh; or, if it is another file, give it another name.',
        );
      }
      const twin = this.#byHash.get(sha256);
      if (twin && bytes > 0)
        warn({ file: path, message: 'it equals a loaded file of another name, and is loaded too.' });
      this.files.push({ name, bytes, sha256, stamp });
    }
    return fresh;
  }

  #take(name: string, fits: (file: LoadedFile) => boolean): LoadedFile | undefined {
    const open = this.#open.get(basename(name)) ?? [];
    const index = open.findIndex(fits);
    return index < 0 ? undefined : open.splice(index, 1)[0];
  }
}

function haveSameEnd(one: string, other: string): boolean {
  return `/${one}`.endsWith(`/${other}`) || `/${other}`.endsWith(`/${one}`);
}
