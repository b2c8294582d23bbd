import type { Stretch } from '../columns/dealer.js';
import { Physical, Slot } from '../columns/kinds.js';
import { memory, type Pool, type Region } from '../columns/memory.js';
import type { Leaf } from '../columns/series.js';
import { kernel } from './kernel.js';
import { ENCODINGS, type Pages } from './pages.js';
import type { RowGroup } from './row-group.js';
import { isFloat, isNanEntry, type Statistics } from './statistics.js';

/** The usual size of a plain page. Smaller ones take longer to compress. */
const PAGE_BYTES = 512 * 1024;

/** So many scattered values are still in the cache when their bounds are found. Booleans need a multiple of eight. */
const VALUES_AT_ONCE = 1024;

/** Past this share of distinct values, a dictionary and its indexes take more room than the values do. */
const MOST_DISTINCT = 0.7;

/** Indexes in no order do not compress. Once a page of some size keeps this share of it, so many more are not tried. */
const UNPACKABLE = { share: 0.96, bytes: 256, pages: 7 };

/** Encodes rows of one leaf. Its memory is the pool's. */
export class ColumnEncoder {
  readonly #leaf: Leaf;
  /** 0 for a leaf that gets no dictionary. */
  readonly #marks: number;
  readonly #entries: Region;
  readonly #used: Region;
  readonly #indexes: Region;
  readonly #levels: Region;
  readonly #page: Region;
  #untriedPages = 0;

  constructor(leaf: Leaf, pool: Pool) {
    this.#leaf = leaf;
    this.#marks = leaf.isVaried || leaf.physical === Physical.Boolean ? 0 : pool.zeros(4 * leaf.entries);
    [this.#entries, this.#used] = [pool.region(), pool.region()];
    [this.#indexes, this.#levels, this.#page] = [pool.region(), pool.region(), pool.region()];
  }

  /** Adds the group's next column chunk. There must be at least one row. */
  encode({ address: slotsStart, count: slots }: Stretch, group: RowGroup): void {
    const { listEntries, numberEntries, resetBounds } = kernel();
    const { node } = this.#leaf;
    const entries = this.#entries.reserve(4 * slots);
    const present = listEntries(slotsStart, slots, node.definition, entries);
    const distinct = this.#marks
      ? numberEntries(
          entries,
          present,
          this.#marks,
          this.#used.reserve(4 * present),
          this.#indexes.reserve(4 * present),
        )
      : present;

    resetBounds();
    let dictionaryBytes = 0;
    if (distinct >= MOST_DISTINCT * present) this.#addPlain(group.pages, slotsStart, slots, present);
    else dictionaryBytes = this.#addIndexed(group.pages, slotsStart, slots, present, distinct);
    group.endChunk(this.#leaf, slots, dictionaryBytes, this.#statistics(slots, present));
  }

  /** Gives the length of the dictionary's page. */
  #addIndexed(pages: Pages, slotsStart: number, slots: number, present: number, distinct: number): number {
    const before = pages.length;
    const used = this.#used.address;
    const dictionary = this.#page.reserve(this.#plainBytes(used, distinct));
    pages.addDictionary(dictionary, this.#writeValues(used, distinct, dictionary), distinct);
    const dictionaryBytes = pages.length - before;

    const page = this.#page.reserve(levelBytes(slots) + 4 * present);
    const width = Math.max(1, bitWidth(distinct - 1));
    const start = memory().bytes.writeUInt8(width, this.#writeLevels(slotsStart, slots, present, page));
    const end = kernel().writeHybrid(this.#indexes.address, present, width, start);
    const isTried = this.#untriedPages-- <= 0;
    const share = pages.addData(page, end, slots, ENCODINGS.dictionary, isTried);
    if (isTried && share > UNPACKABLE.share && end - page > UNPACKABLE.bytes) this.#untriedPages = UNPACKABLE.pages;
    return dictionaryBytes;
  }

  #addPlain(pages: Pages, slotsStart: number, slots: number, present: number): void {
    const { words } = memory();
    const { node } = this.#leaf;
    const allBytes = this.#plainBytes(this.#entries.address, present);
    const pageSlots = Math.ceil((PAGE_BYTES * slots) / Math.max(1, allBytes));
    const last = slotsStart + 4 * slots;
    for (let start = slotsStart, entries = this.#entries.address; start < last; ) {
      // A page starts with a row.
      let end = Math.min(last, start + 4 * pageSlots);
      while (end < last && (words[end / 4] as number) >>> Slot.RepetitionShift > 0) end += 4;
      const count = (end - start) / 4;
      const values =
        count === slots || present === slots
          ? Math.min(count, present)
          : kernel().listEntries(start, count, node.definition, this.#indexes.reserve(4 * count));

      const page = this.#page.reserve(
        levelBytes(count) + (count === slots ? allBytes : this.#plainBytes(entries, values)),
      );
      const pageEnd = this.#writeValues(entries, values, this.#writeLevels(start, count, values, page));
      pages.addData(page, pageEnd, count, ENCODINGS.plain);
      start = end;
      entries += 4 * values;
    }
  }

  #plainBytes(entries: number, count: number): number {
    const { physical, values } = this.#leaf;
    if (physical === Physical.Bytes) return 4 * count + kernel().heapBytes(values, entries, count);
    return (physical === Physical.Wide ? 16 : 8) * count;
  }

  /** Every value that is written counts for the bounds. Gives the end. */
  #writeValues(entries: number, count: number, into: number): number {
    const { physical, values, heap } = this.#leaf;
    let end = into;
    for (let done = 0; done < count; done += VALUES_AT_ONCE) {
      const start = entries + 4 * done;
      const length = Math.min(VALUES_AT_ONCE, count - done);
      if (physical === Physical.Bytes) kernel().preloadHeap(values, heap, start, length);
      end = kernel().writePlain(physical, values, heap, start, length, end);
      kernel().findBounds(physical, values, heap, start, length);
    }
    return end;
  }

  /** Gives the end. */
  #writeLevels(slotsStart: number, count: number, present: number, into: number): number {
    const { definition, repetition } = this.#leaf.node;
    const levels = this.#levels.reserve(4 * count);
    if (repetition > 0) kernel().listRepetitions(slotsStart, count, levels);
    const start = repetition > 0 ? writeListed(levels, count, repetition, into) : into;
    if (present === count)
      return withLength(start, kernel().writeRun(definition, count, bitWidth(definition), start + 4));
    kernel().listDefinitions(slotsStart, count, definition, levels);
    return writeListed(levels, count, definition, start);
  }

  #statistics(slots: number, present: number): Statistics {
    const leaf = this.#leaf;
    const least = kernel().leastEntry();
    const greatest = kernel().greatestEntry();
    const hasNan = isFloat(leaf) && present > 0 && (isNanEntry(leaf, least) || isNanEntry(leaf, greatest));
    const nans = hasNan ? kernel().countNans(leaf.physical, leaf.values, this.#entries.address, present) : 0;
    // Some readers that know nothing of `nans` would skip those rows, if the chunk had bounds.
    return { nulls: slots - present, nans, least, greatest, hasBounds: present > 0 && !hasNan };
  }
}

/** Gives the end. */
function writeListed(levels: number, count: number, highest: number, into: number): number {
  return withLength(into, kernel().writeHybrid(levels, count, bitWidth(highest), into + 4));
}

/** Levels of one kind come after their length, for which four bytes were left at `start`. Gives the end. */
function withLength(start: number, end: number): number {
  memory().bytes.writeInt32LE(end - start - 4, start);
  return end;
}

function bitWidth(highest: number): number {
  return 32 - Math.clz32(highest);
}

/** More than both kinds of level can take, with the headers of the page's runs. */
function levelBytes(slots: number): number {
  return 4 * slots + 128;
}
