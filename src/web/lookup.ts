import { stat } from 'node:fs/promises';
import { ParquetryError } from '../support/errors.js';
import { excerpt } from '../support/format.js';

export class NotFound extends ParquetryError {
  constructor(kind: string, name: string) {
    super(`There is no ${kind} ${excerpt(name)}.`);
  }
}

/** A visitor's text becomes part of a path only by being one of the names that the target has. */
export function known(kind: string, name: string, names: readonly string[]): string {
  if (names.includes(name)) return name;
  throw new NotFound(kind, name);
}

/** Keeps what was worked out from a file, until that file changes. */
export class FileCache<T> {
  readonly #entries = new Map<string, { stamp: string; value: Promise<T> }>();
  readonly #most: number;

  constructor(most: number) {
    this.#most = most;
  }

  async get(path: string, make: () => Promise<T>): Promise<T> {
    const { size, mtimeMs } = await stat(path);
    const stamp = `${size} ${mtimeMs}`;
    const kept = this.#entries.get(path);
    const entry = kept?.stamp === stamp ? kept : { stamp, value: make() };
    this.#entries.delete(path);
    this.#entries.set(path, entry);
    for (const oldest of [...this.#entries.keys()].slice(0, -this.#most)) this.#entries.delete(oldest);
    entry.value.catch(() => this.#entries.delete(path));
    return entry.value;
  }
}
