import { kernel } from './kernel.js';
import type { Pool, Region } from './memory.js';

/**
 * A leaf's slots in about a quarter of their room. A wide table can then hold enough rows for good row groups, since
 * its leaves are unpacked one at a time. See assembly/packing.ts.
 */
export class PackedSlots {
  count = 0;

  readonly #pool: Pool;
  readonly #blocks: Region;
  #length = 0;
  #unpacked = 0;

  constructor(pool: Pool) {
    this.#pool = pool;
    this.#blocks = pool.region();
  }

  /** The memory that it has reserved. */
  get bytes(): number {
    return this.#blocks.size;
  }

  add(slots: number, count: number): void {
    const start = this.#blocks.reserve(this.#length + 5 * count + 32, this.#length);
    this.#length = kernel().packSlots(slots, count, start + this.#length) - start;
    this.count += count;
  }

  /** Gives the address of the slots. They last as long as `work` does, or with none, as long as the leaf. */
  unpack(work?: Pool): number {
    if (this.#unpacked) return this.#unpacked;
    const slots = (work ?? this.#pool).zeros(4 * this.count);
    kernel().unpackSlots(this.#blocks.address, this.#blocks.address + this.#length, slots);
    if (!work) this.#unpacked = slots;
    return slots;
  }
}
