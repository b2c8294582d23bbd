import type { Cells } from './batch.js';
import { kernel } from './kernel.js';
import { type Parser, Slot, State } from './kinds.js';
import { memory, type Pool, type Region } from './memory.js';
import { type Scalar, scalarOf } from './scalars.js';
import { type Leaf, wordsAt } from './series.js';
import type { ScalarNode } from './tree.js';

/** More than the deepest nesting has levels. */
const FIRST_ENTRIES = 256;
const FIRST_HEAP_BYTES = 256;

/** A table that is mostly empty has few collisions. */
const PLACES_PER_ENTRY = 4;
const KEY_BYTES = 16;
const LISTED_BYTES = 12;

/** With so many entries, a leaf stops looking for repeats if more than this share of its values were new. */
const GIVING_UP = [
  { entries: 4096, share: 0.98 },
  { entries: 65_536, share: 0.4 },
];

/** Gathers the cells of one leaf, batch after batch. */
export class LeafBuilder {
  readonly #node: ScalarNode;
  readonly #scalar: Scalar;
  readonly #state: Int32Array;
  readonly #slots: Region;
  readonly #values: Region;
  readonly #heap: Region;
  readonly #keys: Region;
  readonly #pool: Pool;
  #table: Region;
  #count = 0;
  #valuesSeen = 0;

  constructor(node: ScalarNode, parser: Parser, pool: Pool) {
    this.#node = node;
    this.#pool = pool;
    this.#scalar = scalarOf(node.type);
    [this.#slots, this.#values, this.#heap] = [pool.region(), pool.region(), pool.region()];
    [this.#keys, this.#table] = [pool.region(), pool.region()];

    const state = wordsAt(pool.zeros(4 * State.Fields), State.Fields);
    this.#state = state;
    state[State.Parser] = parser;
    state[State.Precision] = this.#scalar.precision;
    state[State.Scale] = this.#scalar.scale;
    memory().bytes.writeBigInt64LE(this.#scalar.most, state.byteOffset + 4 * State.Most);
    this.#growEntries(FIRST_ENTRIES, true);
    this.#growHeap(FIRST_HEAP_BYTES);
    state[State.Entries] = node.definition;
  }

  /** The memory that it has filled. */
  get bytes(): number {
    const entries = this.#get(State.Entries);
    const lookup = this.#get(State.Table) ? KEY_BYTES * entries + this.#table.size : 0;
    return 4 * this.#count + 8 * entries + this.#get(State.HeapUsed) + lookup;
  }

  get count(): number {
    return this.#count;
  }

  get hasUnparsed(): boolean {
    return this.#get(State.Unparsed) > 0;
  }

  /** `list` is for the kernel to work in. */
  add({ address, stride, count, repetitions }: Cells, list: Region): void {
    if (count === 0) return;
    const { listValues, addValues, addRepetitions } = kernel();
    const slots = this.#slots.reserve(4 * (this.#count + count), 4 * this.#count) + 4 * this.#count;
    const cells = stride === 0 ? 1 : count;
    const start = list.reserve(LISTED_BYTES * cells);
    const end = listValues(address, stride, cells, slots, start);
    for (let next = addValues(this.#state.byteOffset, start, end); next < end; ) {
      this.#makeRoom(memory().words[next / 4 + 1] as number, this.#valuesSeen + (next - start) / LISTED_BYTES);
      next = addValues(this.#state.byteOffset, next, end);
    }
    if (stride === 0) wordsAt(slots, count).fill(memory().words[slots / 4] as number);
    if (repetitions) addRepetitions(slots, count, repetitions);
    this.#count += count;
    this.#valuesSeen += ((end - start) / LISTED_BYTES) * (count / cells);
  }

  /** Nothing may be added afterwards. */
  finish(): Leaf {
    this.#keys.release();
    this.#table.release();
    return {
      node: this.#node,
      physical: this.#scalar.physical,
      slots: this.#slots.address,
      count: this.#count,
      values: this.#values.address,
      entries: this.#get(State.Entries),
      heap: this.#heap.address,
      heapBytes: this.#get(State.HeapUsed),
      isVaried: !this.#get(State.Table),
      hasUnparsed: this.hasUnparsed,
    };
  }

  #get(field: State): number {
    return this.#state[field] as number;
  }

  #makeRoom(length: number, valuesSeen: number): void {
    this.#growHeap(this.#get(State.HeapUsed) + length + 16);
    const entries = this.#get(State.Entries);
    if (entries < this.#get(State.EntryRoom)) return;
    const isVaried = GIVING_UP.some((limit) => entries >= limit.entries && entries > limit.share * valuesSeen);
    const isKeyed = this.#get(State.Table) !== 0 && !isVaried;
    if (2 * entries > Slot.EntryMask + 1) throw new RangeError('a leaf has more entries than a slot can number');
    this.#growEntries(entries < 4096 ? 4 * entries : 2 * entries, isKeyed);
  }

  #growHeap(size: number): void {
    this.#state[State.Heap] = this.#heap.reserve(size, this.#get(State.HeapUsed));
    this.#state[State.HeapRoom] = this.#heap.size;
  }

  #growEntries(room: number, isKeyed: boolean): void {
    const state = this.#state;
    state[State.Values] = this.#values.reserve(8 * room, 8 * this.#get(State.Entries));
    state[State.EntryRoom] = room;

    const old = this.#table;
    this.#table = this.#pool.region();
    state[State.Table] = isKeyed ? this.#table.reserve(4 * PLACES_PER_ENTRY * room) : 0;
    if (isKeyed) {
      wordsAt(this.#table.address, PLACES_PER_ENTRY * room).fill(0);
      state[State.TableShift] = 64 - Math.log2(PLACES_PER_ENTRY * room);
      state[State.Keys] = this.#keys.reserve(KEY_BYTES * room, KEY_BYTES * this.#get(State.Entries));
      kernel().rehash(state.byteOffset, old.address, old.size / 4);
    } else {
      this.#keys.release();
    }
    old.release();
  }
}
