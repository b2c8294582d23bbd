import type { Batch, Reject } from '../../columns/batch.js';
import type { LeafSize } from '../../columns/leaf-builder.js';
import { RowBuffer } from '../../columns/row-buffer.js';
import { allRows } from '../../columns/series.js';
import { ROW_GROUP_ROWS } from '../../parquet/write.js';
import type { WideningNeeded } from '../../sources/column.js';
import { mostRejects, REJECTS_SHOWN, tooManyRejects } from '../../sources/rejects.js';
import type { SqlTable } from '../../sql/tables.js';
import { columnsInSql, transformRows } from '../../sql/transform-rows.js';
import { MEGABYTE } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import { fileColumns } from '../../table/formats.js';
import { heldBytes, type TaskContext } from '../context.js';
import { ListingWriter } from './listing.js';
import { partitionRows } from './partitioning.js';
import { type LocalPiece, PieceWriter } from './pieces.js';
import type { Typing } from './typing.js';

/** The fewest partitions to expect, until the first rows that are written have shown their number. */
const LIKELY_PARTITIONS = 8;

/** Values that do not repeat gain nothing from sharing a row group with more than these. */
const VARIED_ROW_GROUP_ROWS = ROW_GROUP_ROWS / 4;

/** Past so much memory, row groups of so many rows will do: larger ones would make the files only a little smaller. */
const PLENTY = { bytes: 150 * MEGABYTE, rows: ROW_GROUP_ROWS / 8 };

/** Each query has a fixed cost, which more rows make up for, as far as this. */
const WORTH_QUERIES_BYTES = 20 * MEGABYTE;

/** The records that gave no row. */
export interface Dropped {
  rejects: Reject[];
  filtered: number;
  /** The part of `filtered` that lies outside the job's `partitions`. */
  outOfScope: number;
}

export interface Written {
  pieces: LocalPiece[];
  listings: LocalPiece[] | undefined;
}

/** A row's way from a batch to a piece: it is gathered, typed, transformed by the job's SQL, partitioned and encoded. */
export class RowPipeline {
  readonly #context: TaskContext;
  readonly #typing: Typing;
  readonly #tables: readonly SqlTable[];
  readonly #dropped: Dropped;
  readonly #pieces: PieceWriter;
  readonly #listing: ListingWriter | undefined;
  /** The source's positions of the partition columns. */
  readonly #keys: number[];
  #held: RowBuffer | undefined;
  #rowCount = 0;
  /** Of the rows that were written last. */
  #partitions: number | undefined;
  #queries = 0;
  #sizes: LeafSize[] = [];

  constructor(context: TaskContext, typing: Typing, tables: readonly SqlTable[], dropped: Dropped) {
    [this.#context, this.#typing, this.#tables, this.#dropped] = [context, typing, tables, dropped];
    this.#pieces = new PieceWriter(context, context.spec.layout);
    this.#listing = context.spec.listed && new ListingWriter(context, context.spec.listed);
    const { layout, columns } = context.spec;
    this.#keys = layout.partitionBy.map((key) => columns.findIndex(({ name }) => name === key));
  }

  /** Only a sample's last batch may have more rows than the `rows` that are wanted. */
  async add(batch: Batch, rows: number): Promise<WideningNeeded | undefined> {
    const widening = this.#held && this.#isEnough(this.#held, rows) && (await this.#write(this.#held));
    if (widening) return widening;
    if (!this.#held) {
      const sqlColumns = this.#typing.columnsInSql(batch.spellings) + columnsInSql(this.#context.spec.transform);
      this.#held = new RowBuffer(this.#typing.types, batch, sqlColumns);
      this.#held.builder.expect(this.#sizes);
    }
    this.#held.builder.add(batch);
    if (batch.keepOrigins && this.#typing.mayReject(this.#held)) this.#held.keepOrigins(batch);
    this.#rowCount += rows;
  }

  async finish(): Promise<Written | WideningNeeded> {
    const widening = this.#held && (await this.#write(this.#held));
    if (widening) return widening;
    this.#assertFewRejects();
    return { pieces: this.#pieces.finish(), listings: this.#listing?.finish() };
  }

  release(): void {
    this.#held?.pool.release();
    [this.#held, this.#rowCount] = [undefined, 0];
  }

  /** Less memory is quicker, so it holds only what fills each partition's row group, and is worth the queries. */
  #isEnough(held: RowBuffer, moreRows: number): boolean {
    const rows = this.#rowCount + moreRows;
    if (held.isFull(heldBytes(this.#context))) return true;
    const partitions = this.#partitions ?? this.#likelyPartitions(held);
    if (rows > partitions * PLENTY.rows && held.isFull(PLENTY.bytes)) return true;
    if (rows <= ROW_GROUP_ROWS) return false;
    if (rows <= this.#queries * ROW_GROUP_ROWS && !held.isFull(WORTH_QUERIES_BYTES)) return false;
    return rows > partitions * (held.builder.isMostlyVaried ? VARIED_ROW_GROUP_ROWS : ROW_GROUP_ROWS);
  }

  /** By the different values so far, in those partition columns that the source has. */
  #likelyPartitions({ builder }: RowBuffer): number {
    if (this.#keys.length === 0) return 1;
    const counts = this.#keys.map((position) => (position < 0 ? 1 : builder.valuesIn(position)));
    return Math.max(
      LIKELY_PARTITIONS,
      counts.reduce((product, count) => product * count),
    );
  }

  async #write(held: RowBuffer): Promise<WideningNeeded | undefined> {
    const { spec, engine, scratch } = this.#context;
    const dropped = this.#dropped;
    const workspace = { engine, scratch, pool: held.pool, rowCount: held.builder.rows, queries: 0 };

    const typed = await this.#typing.apply(
      workspace,
      held,
      allRows(this.#rowCount, held.pool),
      mostRejects(spec.rejectLimit) + REJECTS_SHOWN,
    );
    if ('outcome' in typed) return typed;
    for (const reject of typed.rejects) dropped.rejects.push(reject);
    this.#assertFewRejects();
    const transformed = await transformRows(workspace, spec.transform, this.#tables, typed.columns, typed.rows);
    const partitions = await partitionRows(workspace, spec, transformed.columns, transformed.rows);
    const stored = new Set(fileColumns(spec.layout));
    const placed = await this.#pieces.add(
      {
        ...workspace,
        columns: transformed.columns.filter((_, position) => stored.has(at(spec.layout.columns, position))),
      },
      partitions,
    );
    await this.#listing?.add({ ...workspace, columns: typed.columns }, typed.rows, placed);

    const outOfScope = transformed.rows.length - sum(partitions, ({ rows }) => rows.length);
    dropped.outOfScope += outOfScope;
    dropped.filtered += typed.rows.length - transformed.rows.length + outOfScope;
    // A filter leaves fewer rows for each partition.
    this.#partitions = (partitions.length * this.#rowCount) / Math.max(1, transformed.rows.length - outOfScope);
    this.#queries = workspace.queries;
    this.#sizes = held.builder.sizes;
    this.release();
  }

  #assertFewRejects(): void {
    const [{ rejects }, { rejectLimit }] = [this.#dropped, this.#context.spec];
    if (rejects.length > mostRejects(rejectLimit)) throw tooManyRejects(rejects.length, rejectLimit, rejects);
  }
}
