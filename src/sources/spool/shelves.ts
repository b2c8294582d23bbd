import { appendFileSync, createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MEGABYTE } from '../../support/format.js';
import type { Reject } from '../source.js';

const MAX_FILES = 251;
const LINE_END = Buffer.from('\n');

/** Records in files by group. Read back, each group comes in one or two batches, and not a little of it in every one. */
export class Shelves {
  readonly rejects: Reject[] = [];
  readonly #folder: string;
  readonly #paths = new Set<string>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  get isEmpty(): boolean {
    return this.#paths.size + this.rejects.length === 0;
  }

  add(hash: number, records: readonly Buffer[]): void {
    const path = join(this.#folder, `group-${(hash >>> 0) % MAX_FILES}`);
    this.#paths.add(path);
    appendFileSync(path, Buffer.concat(records.flatMap((record) => [record, LINE_END])));
  }

  async *text(): AsyncGenerator<Buffer> {
    for (const path of this.#paths) {
      yield* createReadStream(path, { highWaterMark: MEGABYTE });
      await rm(path);
    }
  }
}
