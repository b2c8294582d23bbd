import type { RecordScanner } from './scanner.js';

/** Record numbers, gathered by the bytes of some of their fields. */
export class RecordGroups {
  readonly #fields: readonly number[];
  readonly #groups = new Map<number, number[]>();

  constructor(fields: readonly number[]) {
    this.#fields = fields;
  }

  /** Groups by a hash alone: two keys that share one cost speed, and no row. */
  add(record: number, bytes: Uint8Array, scanner: RecordScanner): void {
    let hash = 0;
    for (const field of this.#fields) {
      const end = scanner.fieldStart(field + 1) - 1;
      for (let at = scanner.fieldStart(field); at < end; at++)
        hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
      hash = Math.imul(hash + 1, 0x01000193);
    }
    const group = this.#groups.get(hash);
    if (group) group.push(record);
    else this.#groups.set(hash, [record]);
  }

  all(): number[][] {
    return [...this.#groups.values()];
  }
}
