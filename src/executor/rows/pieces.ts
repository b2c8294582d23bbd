import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Piece } from '../../bus/messages.js';
import type { Batch } from '../../columns/batch.js';
import { gatherTyped, type Held } from '../../columns/row-buffer.js';
import { addHashes, hashRows } from '../../columns/row-hashes.js';
import { allRows, type Rows } from '../../columns/series.js';
import { FileWriter } from '../../parquet/file.js';
import type { Schema } from '../../parquet/schema.js';
import { writeRows } from '../../parquet/write.js';
import { streamBatches } from '../../sql/results.js';
import { fileColumns, fileSchemaOf } from '../../table/formats.js';
import type { Layout } from '../../table/layout.js';
import { assertFewPartitions, MAX_FILE_ROWS } from '../../table/limits.js';
import { partitionFolder } from '../../table/partition-folders.js';
import { heldBytes, type TaskContext } from '../context.js';
import type { PartitionRows } from './partitioning.js';

/** A piece that is still in a task's own folder. */
export type LocalPiece = Omit<Piece, 'key'> & { path: string };

export function scratchFile({ scratch }: TaskContext): string {
  return join(scratch, `${randomUUID()}.parquet`);
}

interface OpenPiece {
  file: FileWriter;
  number: number;
  values: Piece['values'];
  hash: bigint;
}

/** Rows that follow one another in a piece, which is known by its position among a task's. */
export interface Placed {
  rows: Rows;
  piece: number;
  firstRow: number;
}

/** Writes a task's rows, in a piece for each partition. */
export class PieceWriter {
  readonly #context: TaskContext;
  readonly #layout: Layout;
  readonly #schema: Schema;
  readonly #pieces: OpenPiece[] = [];
  readonly #latest = new Map<string, OpenPiece>();

  constructor(context: TaskContext, layout: Layout) {
    this.#context = context;
    this.#layout = layout;
    this.#schema = fileSchemaOf(layout);
  }

  /** The columns are those inside the layout's files. */
  async add({ columns, rowCount, pool }: Held, partitions: readonly PartitionRows[]): Promise<Placed[]> {
    if (partitions.length === 0) return [];
    const hashOf = hashRows(columns, rowCount, pool);
    const shares = partitions.map(({ values, rows }) => {
      const piece = this.#pieceFor(values, rows.length);
      piece.hash = addHashes([piece.hash, hashOf(rows)]);
      return { file: piece.file, rows, piece: piece.number, firstRow: piece.file.rows };
    });
    await writeRows({ columns, rowCount }, shares, 'zstd');
    return shares;
  }

  finish(): LocalPiece[] {
    const { footer } = this.#layout;
    return this.#pieces.map(({ file, values, hash }) => ({
      ...file.finish(footer),
      path: file.path,
      values,
      hash: String(hash),
    }));
  }

  #pieceFor(values: Piece['values'], rows: number): OpenPiece {
    const key = JSON.stringify(values);
    const known = this.#latest.get(key);
    if (known && known.file.rows + rows <= MAX_FILE_ROWS) return known;
    const piece = {
      file: new FileWriter(scratchFile(this.#context), this.#schema),
      number: this.#pieces.length,
      values,
      hash: 0n,
    };
    this.#pieces.push(piece);
    assertFewPartitions(this.#latest.set(key, piece).size);
    return piece;
  }
}

/** For batches that have the columns of the layout's files, with their types. */
export async function writeBatches(
  context: TaskContext,
  layout: Layout,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
): Promise<LocalPiece[]> {
  const types = fileColumns(layout).map(({ type }) => type);
  const writer = new PieceWriter(context, layout);
  for await (const held of gatherTyped(batches, types, heldBytes(context))) {
    await writer.add(held, [{ values: [], rows: allRows(held.rowCount, held.pool) }]);
  }
  return writer.finish();
}

/** For a query that gives so many rows, with the columns of the job's files. */
export function writeQuery(context: TaskContext, sql: string, rows: number): Promise<LocalPiece[]> {
  const { layout } = context.spec;
  const types = fileColumns(layout).map(({ type }) => type);
  return writeBatches(context, layout, streamBatches(context.engine, { sql, types, rows }));
}

/** Stages a file, by default in its partition's folder. */
export async function stagePiece<Local extends LocalPiece>(
  context: TaskContext,
  { path, ...facts }: Local,
  folder = partitionFolder(context.spec.layout.partitionBy, facts.values),
): Promise<Omit<Local, 'path'> & { key: string }> {
  // No other attempt, even at the same task, will use this key.
  const key = `${folder}${context.task}-${randomUUID()}.parquet`;
  await context.staging.put(path, key);
  return { key, ...facts };
}
