import { MAX_PARTITIONS } from '../../table/limits.js';
import { MAX_SLICE_ROWS, SLICE } from './kernel.js';
import type { RecordScanner } from './scanner.js';

/** Record numbers, gathered by a hash of some of their fields. Two keys that share one cost speed, and no row. */
export class RecordGroups {
  readonly #groups = new Map<number, number[]>();

  add(record: number, hash: number): void {
    const group = this.#groups.get(hash);
    if (group) group.push(record);
    else this.#groups.set(hash, [record]);
  }

  /** By hash. */
  entries(): Iterable<[number, number[]]> {
    return this.#groups;
  }

  /** More groups than a table may have partitions are made one, so that the writer counts them before it begins. */
  settle(isGrouped: boolean): { groups: number[][]; grouped: boolean } {
    const groups = [...this.#groups.values()];
    return groups.length > MAX_PARTITIONS
      ? { groups: [groups.flat()], grouped: false }
      : { groups, grouped: isGrouped };
  }
}

/** Of the record that was scanned last. */
export function hashFields(bytes: Uint8Array, scanner: RecordScanner, fields: readonly number[]): number {
  let hash = 0;
  for (const field of fields) {
    const end = scanner.fieldStart(field + 1) - 1;
    for (let at = scanner.fieldStart(field); at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
    hash = Math.imul(hash + 1, 0x01000193);
  }
  return hash;
}

/** Cuts each group into the records of one row group after another. */
export function* slicesOf(
  groups: readonly number[][],
  bytesOf: (record: number) => number,
  mostRows = MAX_SLICE_ROWS,
): Generator<number[]> {
  for (const group of groups) {
    for (let [first, next, bytes] = [0, 1, 0]; next <= group.length; next++) {
      bytes += bytesOf(group[next - 1] as number);
      if (next < group.length && next - first < mostRows && bytes < SLICE.bytes) continue;
      yield group.slice(first, next);
      [first, bytes] = [next, 0];
    }
  }
}
