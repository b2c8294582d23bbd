import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Piece } from '../bus/messages.js';
import type { Batch } from '../columns/batch.js';
import { gatherTyped } from '../columns/gathering.js';
import type { Pool } from '../columns/memory.js';
import { hashRows } from '../columns/row-hashes.js';
import { allRows, type Rows, type Series } from '../columns/series.js';
import type { FileFacts } from '../parquet/file.js';
import { schemaOf } from '../parquet/schema.js';
import { writeFiles } from '../parquet/write.js';
import { at } from '../support/lists.js';
import { type PartitionValues, partitionFolder } from '../table/hive.js';
import { fileColumns, type Layout } from '../table/layout.js';
import { heldBytes, uniqueKey, type Workplace } from './workplace.js';

/** A file of ours in a task's own folder. `hash` is the sum of its rows' hashes, from before they were encoded. */
export interface LocalPiece extends FileFacts {
  path: string;
  hash: string;
}

export function scratchFile({ scratch }: Workplace): string {
  return join(scratch, `${randomUUID()}.parquet`);
}

/** Writes a file of each set of rows. `columns` are those inside the layout's files. */
export async function writePieces(
  place: Workplace,
  layout: Layout,
  { columns, rowCount, pool }: { columns: readonly Series[]; rowCount: number; pool: Pool },
  sets: readonly Rows[],
): Promise<LocalPiece[]> {
  const hashOf = hashRows(columns, rowCount, pool);
  const files = sets.map((rows) => ({ path: scratchFile(place), rows }));
  const facts = await writeFiles(columns, files, {
    schema: schemaOf(fileColumns(layout)),
    codec: 'zstd',
    footer: layout.footer,
  });
  return files.map(({ path, rows }, index) => ({ ...at(facts, index), path, hash: String(hashOf(rows)) }));
}

/** The same for batches that have those columns, with their types. */
export async function writeBatches(
  place: Workplace,
  layout: Layout,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
): Promise<LocalPiece[]> {
  const types = fileColumns(layout).map(({ type }) => type);
  const pieces: LocalPiece[] = [];
  for await (const held of gatherTyped(batches, types, heldBytes(place))) {
    pieces.push(...(await writePieces(place, layout, held, [allRows(held.rowCount, held.pool)])));
  }
  return pieces;
}

/** Stages a file in its partition's folder under `root`. */
export async function stagePiece(
  place: Workplace,
  { path, ...facts }: LocalPiece,
  values: PartitionValues,
  root = '',
): Promise<Piece> {
  const key = uniqueKey(place, root + partitionFolder(place.spec.layout.partitionBy, values));
  await place.staging.put(path, key);
  return { key, values, ...facts };
}
