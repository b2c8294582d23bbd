import { ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';

/** Blocks up to this size are kept for reuse by size, and cut from slabs, so that they do not split up the large gaps. */
const SMALL_BYTES = 32 * 1024;
const SLAB_BYTES = 8 * SMALL_BYTES;

/** Hands out stretches of a range of addresses. */
export class Allocator {
  /** In the order of their addresses. */
  readonly #gaps: { start: number; end: number }[];
  readonly #small = new Map<number, number[]>();

  constructor(start: number, end: number) {
    this.#gaps = [{ start, end }];
  }

  /** The size of the block that holds so many bytes. It is a multiple of 64. */
  static blockSize(bytes: number): number {
    return bytes <= SMALL_BYTES ? 2 ** (32 - Math.clz32(bytes - 1)) : 64 * Math.ceil(bytes / 64);
  }

  allocate(size: number): number {
    if (size > SMALL_BYTES) return this.#allocateLarge(size);
    const free = this.#freeOf(size);
    if (free.length === 0) {
      const slab = this.#allocateLarge(SLAB_BYTES);
      for (let offset = SLAB_BYTES - size; offset >= 0; offset -= size) free.push(slab + offset);
    }
    return free.pop() as number;
  }

  free(start: number, size: number): void {
    if (size <= SMALL_BYTES) {
      this.#freeOf(size).push(start);
      return;
    }
    const gaps = this.#gaps;
    let index = 0;
    while (index < gaps.length && (gaps[index]?.start as number) < start) index++;
    const gap = { start, end: start + size };
    gaps.splice(index, 0, gap);
    if (gaps[index + 1]?.start === gap.end) gap.end = at(gaps.splice(index + 1, 1), 0).end;
    if (gaps[index - 1]?.end === gap.start) gap.start = at(gaps.splice(index - 1, 1), 0).start;
  }

  #freeOf(size: number): number[] {
    const free = this.#small.get(size) ?? [];
    this.#small.set(size, free);
    return free;
  }

  /** The lowest gap that fits is used, which keeps the resident part small. */
  #allocateLarge(size: number): number {
    const index = this.#gaps.findIndex(({ start, end }) => end - start >= size);
    const gap = this.#gaps[index];
    if (!gap) throw new ParquetryError('ran out of memory. Raise --memory, or lower --workers.');
    gap.start += size;
    if (gap.start === gap.end) this.#gaps.splice(index, 1);
    return gap.start - size;
  }
}
