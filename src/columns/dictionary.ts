import { kernel } from './kernel.js';
import { type Parser, Slot, State } from './kinds.js';
import { memory, type Pool, type Region } from './memory.js';
import type { Scalar } from './scalars.js';
import { wordsAt } from './series.js';

/** More than the deepest nesting has levels. */
const FIRST_ENTRIES = 256;
const FIRST_HEAP_BYTES = 256;
const KEY_BYTES = 16;

/** A table that is mostly empty has few collisions, but a large one should fit the cache. */
const SPARSE_UP_TO = 8192;

/** With so many entries, a leaf stops looking for repeats if more than this share of its values were new. */
const GIVING_UP = [
  { entries: 4096, share: 0.98 },
  { entries: 65_536, share: 0.4 },
];

/** A leaf's entries, and the table that finds them by their raw bytes. The kernel fills them, and this makes room. */
export class Dictionary {
  /** See `State`. */
  readonly state: Int32Array;
  readonly address: number;

  readonly #pool: Pool;
  readonly #values: Region;
  readonly #heap: Region;
  readonly #keys: Region;
  #table: Region;
  #places = 0;

  /** The entries below `firstEntry` stand for NULL. */
  constructor({ precision, scale, most }: Scalar, parser: Parser, firstEntry: number, pool: Pool) {
    this.#pool = pool;
    [this.#values, this.#heap, this.#keys, this.#table] = [pool.region(), pool.region(), pool.region(), pool.region()];
    this.address = pool.zeros(4 * State.Fields);
    this.state = wordsAt(this.address, State.Fields);
    this.state.set([parser, precision, scale], State.Parser);
    memory().bytes.writeBigInt64LE(most, this.address + 4 * State.Most);
    this.#growKeyed(FIRST_ENTRIES);
    this.#growHeap(FIRST_HEAP_BYTES);
    this.state[State.Entries] = firstEntry;
  }

  get(field: State): number {
    return this.state[field] as number;
  }

  get isVaried(): boolean {
    return this.get(State.Table) === 0;
  }

  /** The memory that it has reserved. */
  get bytes(): number {
    return this.#values.size + this.#heap.size + this.#keys.size + this.#table.size;
  }

  preload(): void {
    if (this.isVaried) return;
    kernel().preload(this.#keys.address, KEY_BYTES * this.get(State.Entries));
    kernel().preload(this.#table.address, this.#table.size);
  }

  /** For one more entry of `length` bytes. `valuesSeen` is how many values its entries stand for. It keeps at most `mostKeys`. */
  makeRoom(length: number, valuesSeen: number, mostKeys: number): void {
    this.#growHeap(this.get(State.HeapUsed) + length + 16);
    const entries = this.get(State.Entries);
    if (entries < this.get(State.EntryRoom)) return;
    if (entries > Slot.EntryMask) throw new RangeError('a leaf has more entries than a slot can number');
    const givesUp =
      entries >= mostKeys || GIVING_UP.some((limit) => entries >= limit.entries && entries > limit.share * valuesSeen);
    if (this.isVaried || givesUp) this.#growVaried(entries);
    else this.#growKeyed(entries < 4096 ? 4 * entries : 2 * entries);
  }

  /** Makes room at once for what it will probably hold, since growing in steps copies it all several times. */
  expect({ entries, heapBytes }: { entries: number; heapBytes: number }): void {
    this.state[State.Values] = this.#values.reserve(8 * entries, 8 * this.get(State.Entries));
    this.#growHeap(heapBytes);
  }

  /** Nothing may be looked up afterwards. */
  dropTable(): void {
    this.#keys.release();
    this.#table.release();
  }

  #growHeap(size: number): void {
    this.state[State.Heap] = this.#heap.reserve(size, this.get(State.HeapUsed));
    this.state[State.HeapRoom] = this.#heap.size;
  }

  /** With no table, any number of entries will do, so it uses all the room that it has. */
  #growVaried(entries: number): void {
    const { state } = this;
    state[State.Values] = this.#values.reserve(8 * entries + 8, 8 * entries);
    state[State.EntryRoom] = Math.min(this.#values.size / 8, Slot.EntryMask + 1);
    state[State.Table] = 0;
    this.dropTable();
  }

  #growKeyed(room: number): void {
    const { state } = this;
    state[State.Values] = this.#values.reserve(8 * room, 8 * this.get(State.Entries));
    state[State.EntryRoom] = room;

    const [old, places] = [this.#table, room <= SPARSE_UP_TO ? 4 * room : 2 * room];
    this.#table = this.#pool.region();
    state[State.Table] = this.#table.reserve(4 * places);
    wordsAt(this.#table.address, places).fill(0);
    state[State.TableShift] = 64 - Math.log2(places);
    state[State.Keys] = this.#keys.reserve(KEY_BYTES * room, KEY_BYTES * this.get(State.Entries));
    kernel().rehash(this.address, old.address, this.#places);
    this.#places = places;
    old.release();
  }
}
