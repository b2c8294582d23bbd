// The last steps of a table's file, before the driver may publish it.
import type { Finished } from '../../bus/messages.js';
import { findColumn } from '../../columns/types/stored-types.js';
import { checkFooter } from '../../parquet/check-footer.js';
import { readParquet } from '../../sql/fragments.js';
import { assertReadsBack } from '../../sql/read-back.js';
import { sha256OfFile } from '../../storage/files.js';
import { MEGABYTE } from '../../support/format.js';
import { quoteName } from '../../support/quoting.js';
import { fileColumns } from '../../table/formats.js';
import type { TaskContext } from '../context.js';
import type { LocalPiece } from './pieces.js';

/** A second task would cost more than the work on a file of up to this size. */
const SMALL_BYTES = MEGABYTE;

/** Makes the only piece of a job its file, if that is small and needs no encoding again. */
export async function finishIfSmall(piece: LocalPiece, specKey: string, context: TaskContext): Promise<LocalPiece> {
  if (piece.bytes > SMALL_BYTES || piece.rowGroups > 1) return piece;
  const sha256 = await sha256OfFile(piece.path);
  await assertSound(piece, context);
  return { ...piece, finished: { specKey, sha256, cursor: await cursorOf(piece, context) } };
}

export async function assertSound({ path, rows, hash }: LocalPiece, { spec, engine }: TaskContext): Promise<void> {
  const columns = fileColumns(spec.layout);
  await checkFooter(path, columns, rows);
  await assertReadsBack(engine, { path, columns, rows, hash: BigInt(hash) });
}

/** Where the next append or merge goes on from. */
export async function cursorOf(
  { path, values }: LocalPiece,
  { spec, engine }: TaskContext,
): Promise<Finished['cursor']> {
  if (!spec.cursor) return undefined;
  const { name } = findColumn(spec.layout.columns, spec.cursor, 'source.cursor');
  const value = values[spec.layout.partitionBy.indexOf(name)];
  if (value !== undefined) return { max: value, hasNull: value === null };
  const [row] = await engine.rows<[string | null, boolean]>(
    `SELECT CAST(max(${quoteName(name)}) AS VARCHAR), count(${quoteName(name)}) < count(*) FROM ${readParquet([path])}`,
  );
  return { max: row?.[0] ?? null, hasNull: row?.[1] ?? false };
}
