import { MEGABYTE } from '../support/format.js';
import { at, sum } from '../support/lists.js';
import type { Batch, Spelling } from './batch.js';
import { Parser } from './kinds.js';
import { LeafBuilder, type LeafSize } from './leaf-builder.js';
import type { Pool } from './memory.js';
import { scalarOf } from './scalars.js';
import type { Series } from './series.js';
import { leavesOf, type TypeNode, typeTree } from './tree.js';

/** These keep a slot's number within its bits, and a row group's lists within one page. */
const MOST = { rows: 2_000_000, slots: 8_000_000 };

/** DuckDB holds so many rows of a row group at once. If one leaf of them has more text than this, the group ends early. */
const READ_AT_ONCE = { rows: 2048, textBytes: 24 * MEGABYTE };

/** A wide table's row groups are short, so large dictionaries would only crowd out its rows. */
const WIDE = { leaves: 128, keys: 4096 };

/** What a column takes for each row while SQL works on it: the groups of its rows, and its results. */
const SQL_ROW_BYTES = 24;

/** Whether a column is gathered as the text that it is spelt in, for DuckDB to give it its type. */
export function staysText(type: string, spelling: Spelling): boolean {
  if (spelling === 'stored' || spelling === 'postgres') return false;
  return typeTree(type).is !== 'scalar' || scalarOf(type).parsers[spelling] === undefined;
}

/** Gathers batches into columns, whose memory is the pool's. */
export class ColumnsBuilder {
  rows = 0;

  readonly #columns: { node: TypeNode; leaves: LeafBuilder[] }[];
  readonly #leaves: LeafBuilder[];
  readonly #sqlColumns: number | undefined;

  /** Given how many columns SQL will read or make, a wide table packs its slots, and leaves room for those columns. */
  constructor(types: readonly string[], spellings: readonly Spelling[], pool: Pool, sqlColumns?: number) {
    const nodes = types.map((type, position) => typeTree(staysText(type, at(spellings, position)) ? 'VARCHAR' : type));
    const isWide = nodes.flatMap(leavesOf).length > WIDE.leaves;
    this.#sqlColumns = isWide ? sqlColumns : undefined;
    const shared = {
      waiting: { items: pool.region(), text: pool.region() },
      mostKeys: isWide ? WIDE.keys : Number.POSITIVE_INFINITY,
    };
    this.#columns = nodes.map((node, position) => {
      const spelling = at(spellings, position);
      const parserOf = (leafType: string): Parser => scalarOf(leafType).parsers[spelling] ?? Parser.Copy;
      const packs = this.#sqlColumns !== undefined && node.is === 'scalar';
      const leaves = leavesOf(node).map((leaf) => new LeafBuilder(leaf, parserOf(leaf.type), shared, pool, packs));
      return { node, leaves };
    });
    this.#leaves = this.#columns.flatMap(({ leaves }) => leaves);
  }

  /** The memory that it has reserved. */
  get bytes(): number {
    return sum(this.#leaves, (leaf) => leaf.bytes) + this.#roomForSql();
  }

  get usedBytes(): number {
    return sum(this.#leaves, (leaf) => leaf.usedBytes);
  }

  /** What its leaves would hold with so many times the rows. */
  sizesTimes(times: number): LeafSize[] {
    return this.#leaves.map((leaf) => leaf.sizeTimes(times));
  }

  /** Makes room at once for sizes that this builder, or another of the same columns, has given. */
  expect(sizes: readonly LeafSize[]): void {
    for (const [index, size] of sizes.entries()) this.#leaves[index]?.expect(size);
  }

  add({ rows, leaves }: Batch): void {
    for (let index = 0; index < this.#leaves.length; index++) {
      (this.#leaves[index] as LeafBuilder).add(at(leaves, index));
    }
    this.rows += rows;
  }

  /** Whether it should be written before more is added. */
  isFull(mostBytes: number): boolean {
    if (this.bytes >= mostBytes || this.rows >= MOST.rows) return true;
    if (this.#leaves.some(({ count }) => count >= MOST.slots)) return true;
    return this.rows < READ_AT_ONCE.rows && this.#leaves.some(({ textBytes }) => textBytes > READ_AT_ONCE.textBytes);
  }

  /** Whether most of its memory holds values that do not repeat. */
  get isMostlyVaried(): boolean {
    return sum(this.#leaves, (leaf) => (leaf.isVaried ? leaf.usedBytes : -leaf.usedBytes)) > 0;
  }

  /** About how many different values a scalar column has. */
  valuesIn(position: number): number {
    return Math.max(1, at(at(this.#columns, position).leaves, 0).size.entries - 1);
  }

  hasUnparsed(position: number): boolean {
    return at(this.#columns, position).leaves.some((leaf) => leaf.hasUnparsed());
  }

  finish(): Series[] {
    return this.#columns.map(({ node, leaves }) => ({ node, leaves: leaves.map((leaf) => leaf.finish()) }));
  }

  /** A share of memory allows for SQL on rows whose slots are not packed, so no more is needed than packing saves. */
  #roomForSql(): number {
    if (this.#sqlColumns === undefined) return 0;
    let columns = this.#sqlColumns;
    for (const leaf of this.#leaves) columns += Number(leaf.hasShownUnparsed);
    return this.rows * Math.min(SQL_ROW_BYTES * columns, 4 * this.#leaves.length);
  }
}
