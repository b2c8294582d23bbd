import { MAX_PARTITIONS } from '../../table/limits.js';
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
      hash = hashBytes(bytes, scanner.fieldStart(field), scanner.fieldStart(field + 1) - 1, hash);
    }
    const group = this.#groups.get(hash);
    if (group) group.push(record);
    else this.#groups.set(hash, [record]);
  }

  /** By hash. */
  entries(): Iterable<[number, number[]]> {
    return this.#groups;
  }

  all(): number[][] {
    return [...this.#groups.values()];
  }
}

/** Groups that are more than a table may have partitions are made one, so that the writer sees that before it has begun. */
export function unlessTooMany(groups: number[][], isGrouped: boolean): { groups: number[][]; grouped: boolean } {
  return groups.length > MAX_PARTITIONS ? { groups: [groups.flat()], grouped: false } : { groups, grouped: isGrouped };
}

function hashBytes(bytes: Uint8Array, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return Math.imul(hash + 1, 0x01000193);
}
