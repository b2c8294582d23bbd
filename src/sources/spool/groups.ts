import type { RecordScanner } from './scanner.js';

/** Record numbers, gathered by the bytes of some of their fields. */
export class RecordGroups {
  readonly #fields: readonly number[];
  readonly #groups = new Map<number, number[]>();

  constructor(fields: readonly number[]) {
    this.#fields = fields;
  }

  /** Groups by a hash alone: two keys that share one cost speed, and no row. */
  add(record: number, bytes: Uint8Array, { starts }: RecordScanner): void {
    let hash = 0;
    for (const field of this.#fields) {
      const end = (starts[field + 1] as number) - 1;
      for (let at = starts[field] as number; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
      hash = Math.imul(hash + 1, 0x01000193);
    }
    const group = this.#groups.get(hash);
    if (group) group.push(record);
    else this.#groups.set(hash, [record]);
  }

  /** All records, group by group. Large and small groups alternate, since a run of small ones costs the writer memory. */
  order(): Uint32Array {
    const groups = [...this.#groups.values()].sort((one, other) => one.length - other.length);
    const order = new Uint32Array(groups.reduce((total, group) => total + group.length, 0));
    let filled = 0;
    for (let turn = 0; turn < groups.length; turn++) {
      const group = groups[turn % 2 === 0 ? turn / 2 : groups.length - (turn + 1) / 2] ?? [];
      order.set(group, filled);
      filled += group.length;
    }
    return order;
  }
}
