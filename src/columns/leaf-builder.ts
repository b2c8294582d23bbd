import type { Cells, Picks } from './batch.js';
import { Dictionary } from './dictionary.js';
import { kernel } from './kernel.js';
import { type Parser, Queue, State } from './kinds.js';
import { memory, type Pool, type Region } from './memory.js';
import { PackedSlots } from './packed-slots.js';
import { type Scalar, scalarOf } from './scalars.js';
import { type Leaf, wordsAt } from './series.js';
import type { ScalarNode } from './tree.js';

/** A smaller dictionary costs little to bring into the cache, so its values are looked up at once. */
const QUEUED_FROM = 512;

/** Otherwise so many values wait for each entry, up to a limit. */
const WAITING = { perEntry: 3, most: 65_536, bytesEach: 16 };

/** A leaf makes so many times the room that it expects to need. */
export const SPARE_ROOM = 1.05;

/** A leaf that packs its slots does so whenever it has this many. */
const PACKED_FROM = 4096;

/** Values that wait to be looked up, and the bytes of the long ones. */
export interface Waiting {
  items: Region;
  text: Region;
}

/** How much a leaf holds. */
export interface LeafSize {
  slots: number;
  entries: number;
  heapBytes: number;
}

/** What the leaves of one table share. */
export interface Shared {
  /** They use it in turn, and leave it empty. */
  waiting: Waiting;
  /** For each: the most entries that it may look values up among. Half as many values may wait. */
  mostKeys: number;
}

/** Gathers the cells of one leaf, batch after batch. */
export class LeafBuilder {
  count = 0;

  readonly #node: ScalarNode;
  readonly #scalar: Scalar;
  readonly #dictionary: Dictionary;
  /** Those that follow the packed ones. */
  readonly #slots: Region;
  readonly #packed: PackedSlots | undefined;
  readonly #own: Waiting;
  readonly #shared: Waiting;
  readonly #mostKeys: number;
  #waiting: Waiting | undefined;
  #valuesSeen = 0;
  /** Whether one cell has stood for several places. Such a leaf needs a dictionary, since plain copies could fill the memory. */
  #sharesEntries = false;

  constructor(node: ScalarNode, parser: Parser, shared: Shared, pool: Pool, packs: boolean) {
    this.#node = node;
    this.#scalar = scalarOf(node.type);
    this.#dictionary = new Dictionary(this.#scalar, parser, node.definition, pool);
    this.#slots = pool.region();
    this.#packed = packs ? new PackedSlots(pool) : undefined;
    this.#own = { items: pool.region(), text: pool.region() };
    [this.#shared, this.#mostKeys] = [shared.waiting, shared.mostKeys];
  }

  /** The memory that it has reserved. A packed slot counts as at least a byte, which the encoder reserves for it. */
  get bytes(): number {
    const packed = this.#packed ? Math.max(this.#packed.bytes, this.count) : 0;
    return packed + this.#slots.size + this.#dictionary.bytes + this.#own.items.size + this.#own.text.size;
  }

  get size(): LeafSize {
    return { slots: this.count, entries: this.#dictionary.get(State.Entries), heapBytes: this.textBytes };
  }

  /** The memory that its slots and entries fill. */
  get usedBytes(): number {
    const { entries, heapBytes } = this.size;
    return (this.#packed?.bytes ?? 0) + 4 * this.#loose + 8 * entries + heapBytes;
  }

  get textBytes(): number {
    return this.#dictionary.get(State.HeapUsed);
  }

  get isVaried(): boolean {
    return this.#dictionary.isVaried;
  }

  /** As `hasUnparsed`, without the values that still wait. */
  get hasShownUnparsed(): boolean {
    return this.#dictionary.get(State.Unparsed) > 0;
  }

  /** What it would hold with so many times the rows. A dictionary that still finds repeats may grow very little. */
  sizeTimes(times: number): LeafSize {
    const { slots, entries, heapBytes } = this.size;
    const growth = this.isVaried ? times : 1;
    return { slots: times * slots, entries: growth * entries, heapBytes: growth * heapBytes };
  }

  /** Makes room for a little more than this. */
  expect({ slots, entries, heapBytes }: LeafSize): void {
    const roomy = (count: number): number => Math.ceil(SPARE_ROOM * count);
    if (!this.#packed) this.#slots.reserve(4 * roomy(slots), 4 * this.#loose);
    this.#dictionary.expect({ entries: roomy(entries), heapBytes: roomy(heapBytes) });
  }

  hasUnparsed(): boolean {
    this.#lookUp();
    return this.hasShownUnparsed;
  }

  add({ address, stride, count, repetitions, picks }: Cells): void {
    if (count === 0) return;
    if (this.#packed && this.#loose >= PACKED_FROM) this.#pack(this.#packed);
    const slots = this.#slots.reserve(4 * (this.#loose + count), 4 * this.#loose) + 4 * this.#loose;
    const cells = stride === 0 ? 1 : (picks?.cellCount ?? count);
    // Repeats are counted before the lookup. Otherwise every value would seem new, and the dictionary would give up.
    this.#valuesSeen += count - cells;
    this.#sharesEntries ||= cells < count;
    if (this.#dictionary.isVaried) this.#addEach(address, stride, cells, slots);
    else this.#enqueue(address, stride, cells, this.#findKnown(address, stride, cells, slots));
    if (stride === 0 || picks || this.#waiting === this.#shared || this.#dictionary.isVaried) this.#lookUp();
    if (stride === 0) wordsAt(slots, count).fill(memory().words[slots / 4] as number);
    else if (picks) this.#spread(slots, picks, count);
    if (repetitions) kernel().addRepetitions(slots, count, repetitions);
    this.count += count;
  }

  /** Nothing may be added afterwards. */
  finish(): Leaf {
    const [dictionary, hasUnparsed] = [this.#dictionary, this.hasUnparsed()];
    const packed = this.#packed?.count ? this.#packed : undefined;
    if (packed) {
      this.#pack(packed);
      this.#slots.release();
    }
    dictionary.dropTable();
    this.#own.items.release();
    this.#own.text.release();
    return {
      node: this.#node,
      physical: this.#scalar.physical,
      slots: packed ?? this.#slots.address,
      count: this.count,
      values: dictionary.get(State.Values),
      entries: dictionary.get(State.Entries),
      heap: dictionary.get(State.Heap),
      heapBytes: dictionary.get(State.HeapUsed),
      isVaried: dictionary.isVaried && !this.#sharesEntries,
      hasUnparsed,
    };
  }

  /** The count of the slots that are not packed. */
  get #loose(): number {
    return this.count - (this.#packed?.count ?? 0);
  }

  #pack(packed: PackedSlots): void {
    this.#lookUp();
    packed.add(this.#slots.address, this.#loose);
  }

  get #mostWaiting(): number {
    return Math.min(WAITING.most, this.#mostKeys / 2);
  }

  #addEach(cells: number, stride: number, count: number, slots: number): void {
    for (let done = 0; ; ) {
      done += kernel().addEach(this.#dictionary.address, cells + stride * done, stride, count - done, slots + 4 * done);
      if (done === count) return;
      this.#dictionary.makeRoom(lengthAt(cells + stride * done), 0, 0);
    }
  }

  /** Turns a slot for each cell into one for each place. It borrows the shared queue, which is empty after a lookup. */
  #spread(slots: number, { cellCount, address }: Picks, count: number): void {
    const ofCells = this.#shared.items.reserve(4 * cellCount);
    memory().bytes.copyWithin(ofCells, slots, slots + 4 * cellCount);
    kernel().gather(ofCells, 0, address, count, slots);
  }

  /** Gives how many of the first cells need not wait. */
  #findKnown(cells: number, stride: number, count: number, slots: number): number {
    if (this.#dictionary.get(State.Entries) >= QUEUED_FROM) return 0;
    const known = kernel().findKnown(this.#dictionary.address, cells, stride, count, slots);
    this.#valuesSeen += known;
    return known;
  }

  /** The first `known` cells have their slots already. */
  #enqueue(cells: number, stride: number, count: number, known: number): void {
    if (known === count) return;
    const dictionary = this.#dictionary;
    const items = this.#waiting?.items;
    if (items && dictionary.get(State.QueueEnd) + Queue.ItemBytes * count > items.address + items.size) this.#lookUp();
    for (let done = known, longest = 0; ; longest = lengthAt(cells + stride * done)) {
      if (!this.#waiting) this.#startWaiting(count - done, longest);
      const [next, slot] = [cells + stride * done, this.#loose + done];
      done += kernel().enqueue(dictionary.address, next, stride, count - done, this.#slots.address, slot);
      if (done === count) return;
      this.#lookUp();
    }
  }

  /** With room for at least `count` values, one of them `longest` bytes long. */
  #startWaiting(count: number, longest: number): void {
    const { state } = this.#dictionary;
    const entries = this.#dictionary.get(State.Entries);
    const waiting = entries < QUEUED_FROM ? this.#shared : this.#own;
    const values = count + (waiting === this.#own ? Math.min(this.#mostWaiting, WAITING.perEntry * entries) : 0);
    // Its text starts small, since most leaves have no long value.
    const text =
      longest > 0 ? Math.min(WAITING.bytesEach * this.#mostWaiting, 4 * Math.max(1024, waiting.text.size)) : 0;
    state[State.QueueEnd] = waiting.items.reserve(Queue.ItemBytes * values);
    state[State.TextEnd] = waiting.text.reserve(Math.max(longest, text));
    state[State.TextLimit] = waiting.text.address + waiting.text.size;
    this.#waiting = waiting;
  }

  #lookUp(): void {
    if (!this.#waiting) return;
    const { lookUp, lengthOfKey } = kernel();
    const dictionary = this.#dictionary;
    const [start, end] = [this.#waiting.items.address, dictionary.get(State.QueueEnd)];
    const count = (end - start) / Queue.ItemBytes;
    if (this.#waiting === this.#own && 2 * count > dictionary.get(State.Entries)) dictionary.preload();
    this.#waiting = undefined;
    this.#valuesSeen += count;
    for (let next = start; ; ) {
      next = lookUp(dictionary.address, next, end, this.#slots.address);
      if (next === end) return;
      dictionary.makeRoom(lengthOfKey(next), this.#valuesSeen - (end - next) / Queue.ItemBytes, this.#mostKeys);
    }
  }
}

function lengthAt(cell: number): number {
  return memory().words[cell / 4 + 1] as number;
}
