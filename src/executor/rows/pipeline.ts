import type { Batch, Reject } from '../../columns/batch.js';
import { type LeafSize, SPARE_ROOM } from '../../columns/leaf-builder.js';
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
const PLENTY = { bytes: 100 * MEGABYTE, rows: ROW_GROUP_ROWS / 8 };

/** Each query has a fixed cost, which more rows make up for, as far as this. */
const WORTH_QUERIES_BYTES = 16 * MEGABYTE;

/**
 * Room is made for `spare` times the rows that are wanted, as far as a share of the free memory allows.
 * That waits until it is at most `mostTimes` the rows so far, since fewer rows say too little.
 */
const FORESEEN = { spare: 1.15, mostTimes: 20, ofFreeMemory: 0.7 };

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
  /** Room is made again only if more rows than these are wanted. */
  #foreseenRows = 0;

  constructor(context: TaskContext, typing: Typing, tables: readonly SqlTable[], dropped: Dropped) {
    [this.#context, this.#typing, this.#tables, this.#dropped] = [context, typing, tables, dropped];
    this.#pieces = new PieceWriter(context, context.spec.layout);
    this.#listing = context.spec.listed && new ListingWriter(context, context.spec.listed);
    const { layout, columns } = context.spec;
    this.#keys = layout.partitionBy.map((key) => columns.findIndex(({ name }) => name === key));
  }

  /** Only a sample's last batch may have more rows than the `rows` that are wanted. */
  async add(batch: Batch, rows: number): Promise<WideningNeeded | undefined> {
    if (this.#held) {
      const wantedRows = this.#wantedRows(this.#held);
      if (this.#rowCount + rows > wantedRows || this.#held.isFull(heldBytes(this.#context))) {
        const widening = await this.#write(this.#held);
        if (widening) return widening;
      } else if (wantedRows > this.#foreseenRows) this.#foresee(this.#held, wantedRows);
    }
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
  #wantedRows(held: RowBuffer): number {
    const { builder } = held;
    const rowBytes = builder.usedBytes / builder.rows;
    const partitions = this.#partitions ?? this.#likelyPartitions(held);
    const plenty = Math.max(partitions * PLENTY.rows, PLENTY.bytes / rowBytes);
    const worthQueries = Math.min(this.#queries * ROW_GROUP_ROWS, WORTH_QUERIES_BYTES / rowBytes);
    const filling = partitions * (builder.isMostlyVaried ? VARIED_ROW_GROUP_ROWS : ROW_GROUP_ROWS);
    return Math.min(plenty, Math.max(ROW_GROUP_ROWS, worthQueries, filling));
  }

  /** Columns that grow in steps are copied several times, so the first rows show how much room to make for the rest. */
  #foresee({ builder }: RowBuffer, wantedRows: number): void {
    const affordable = 1 + (FORESEEN.ofFreeMemory * (heldBytes(this.#context) - builder.bytes)) / builder.usedBytes;
    const times = Math.min((FORESEEN.spare * wantedRows) / builder.rows, affordable);
    if (times > FORESEEN.mostTimes) return;
    this.#foreseenRows = FORESEEN.spare * wantedRows;
    builder.expect(builder.sizesTimes(times));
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
    this.#sizes = held.builder.sizesTimes(1);
    this.#foreseenRows = SPARE_ROOM * held.builder.rows;
    this.release();
  }

  #assertFewRejects(): void {
    const [{ rejects }, { rejectLimit }] = [this.#dropped, this.#context.spec];
    if (rejects.length > mostRejects(rejectLimit)) throw tooManyRejects(rejects.length, rejectLimit, rejects);
  }
}
