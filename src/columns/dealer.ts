// A partition's rows lie far apart. Fetching each partition in turn would read a whole leaf once for each, so all are dealt in one sweep.
import { sum } from '../support/lists.js';
import { kernel } from './kernel.js';
import type { Pool } from './memory.js';
import { type Leaf, newRows, type Rows, slotPicker, slotsAt } from './series.js';

/** The sweep takes 2 ** this many rows at a time, which fit the processor's nearest cache. */
const TILE_BITS = 11;

/** Slots that lie side by side. */
export interface Stretch {
  address: number;
  count: number;
}

export interface Dealt {
  /** The stretches' slots point to this leaf's entries. */
  leaf: Leaf;
  /** It is good until the next one is asked for. */
  stretchOf(hand: number): Stretch;
}

/** A hand is the rows of one row group. This puts side by side the slots that a leaf has for each hand. */
export class Dealer {
  readonly #hands: readonly Rows[];
  readonly #count: number;
  /** For each hand, the place of its first row once they are dealt. */
  readonly #firsts: number[] = [];
  /** The address of each row's number and place, in the sweep's order. It is 0 if no row needs to move. */
  readonly #moves: number = 0;

  constructor(hands: readonly Rows[], rowCount: number, pool: Pool) {
    this.#hands = hands;
    this.#count = sum(hands, (rows) => rows.length);
    if (hands.every(areConsecutive)) {
      this.#firsts = hands.map((rows) => rows[0] as number);
      return;
    }
    const all = newRows(this.#count, pool);
    let place = 0;
    for (const rows of hands) {
      this.#firsts.push(place);
      all.set(rows, place);
      place += rows.length;
    }
    const tiles = (rowCount >> TILE_BITS) + 1;
    this.#moves = pool.take(8 * this.#count);
    kernel().orderMoves(all.byteOffset, this.#count, TILE_BITS, tiles, pool.zeros(4 * tiles + 4), this.#moves);
  }

  deal(given: Leaf, pool: Pool): Dealt {
    if (given.node.repetition > 0) {
      const [pick, picked] = [slotPicker(given, pool), pool.region()];
      const stretchOf = (hand: number): Stretch => ({
        count: pick(this.#hands[hand] as Rows, picked),
        address: picked.address,
      });
      return { leaf: given, stretchOf };
    }
    const leaf = this.#moves ? this.#moved(given, pool) : given;
    const slots = slotsAt(leaf, pool);
    const stretchOf = (hand: number): Stretch => ({
      address: slots + 4 * (this.#firsts[hand] as number),
      count: (this.#hands[hand] as Rows).length,
    });
    return { leaf, stretchOf };
  }

  /** Values that do not repeat lie as far apart as their rows do, so they move too, unless most rows are NULL. */
  #moved(leaf: Leaf, pool: Pool): Leaf {
    const count = this.#count;
    const [from, slots] = [slotsAt(leaf, pool), pool.take(4 * count)];
    if (!leaf.isVaried || 2 * leaf.entries < leaf.count) {
      kernel().moveSlots(this.#moves, count, from, slots);
      return { ...leaf, slots, count };
    }
    const { definition } = leaf.node;
    const entries = definition + count;
    const values = pool.take(8 * entries);
    kernel().moveValues(this.#moves, count, from, slots, definition, leaf.values, values);
    return { ...leaf, slots, count, values, entries };
  }
}

function areConsecutive(rows: Rows): boolean {
  const first = rows[0] as number;
  for (let index = 1; index < rows.length; index++) if (rows[index] !== first + index) return false;
  return true;
}
