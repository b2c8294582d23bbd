import type { Piece, Repartitioned, RepartitionTask } from '../bus/messages.js';
import { addHashes } from '../columns/row-hashes.js';
import type { Column } from '../columns/types/stored-types.js';
import { checkFooter } from '../parquet/check-footer.js';
import { readParquet } from '../sql/fragments.js';
import { assertReadsBack } from '../sql/read-back.js';
import { streamBatches } from '../sql/results.js';
import { flushToDisk } from '../storage/files.js';
import { fetchIntact } from '../storage/staging/staging.js';
import { MEGABYTE } from '../support/format.js';
import { at, mapConcurrently, pack, sum } from '../support/lists.js';
import { convertedQuery } from '../table/conversion.js';
import { fileColumns } from '../table/formats.js';
import { PARALLEL_TRANSFERS, type TaskContext } from './context.js';
import { joinPieces } from './rows/joining.js';
import { type LocalPiece, stagePiece, writeBatches } from './rows/pieces.js';

/** A row group with this many rows, or bytes, is good as it is. */
const GOOD_ROWS = 8192;
const GOOD_BYTES = MEGABYTE / 4;

/** So few small row groups in a row are not worth encoding again, and so many pieces are the most to open at once. */
const FEW_ROW_GROUPS = 3;
const MERGE_WIDTH = 256;

/** Makes the table's files from staged pieces, and reads each back. */
export async function repartition(task: RepartitionTask, context: TaskContext): Promise<Repartitioned> {
  const files: Repartitioned['files'] = [];
  for (const { values, pieces } of task.files) {
    const parts = await (task.from ? convert(at(pieces, 0), task.from, context) : mergeSmall(pieces, context));
    const joined = await joinPieces(context, context.spec.layout, parts);
    // Old files have no hash to go by, but then nothing has been encoded twice.
    const hash = task.from ? joined.hash : String(addHashes(pieces.map((piece) => piece.hash)));
    const file = { ...joined, values, hash, rows: sum(pieces, ({ rows }) => rows) };
    // Publishing must wait for the disk, and this way that is over by then.
    await Promise.all([assertSound(file, context), file.bytes > MEGABYTE && flushToDisk(file.path)]);
    files.push(await stagePiece(context, file));
  }
  return { outcome: 'repartitioned', files };
}

/** Encodes once where it can: only runs of small pieces are encoded again. */
async function mergeSmall(pieces: readonly Piece[], context: TaskContext): Promise<LocalPiece[]> {
  const { staging } = context;
  const isGood = ({ rows, bytes, rowGroups }: Piece): boolean =>
    rows >= GOOD_ROWS * rowGroups || bytes >= GOOD_BYTES * rowGroups;
  const parts: LocalPiece[] = [];
  for (const run of pack(pieces, MERGE_WIDTH, (piece) => (isGood(piece) ? MERGE_WIDTH : 1))) {
    const isCopied = run.every(isGood) || sum(run, ({ rowGroups }) => rowGroups) <= FEW_ROW_GROUPS;
    const local = await mapConcurrently(run, PARALLEL_TRANSFERS, async ({ key, ...piece }) => ({
      ...piece,
      path: await (isCopied ? staging.fetch(key) : fetchIntact(staging, { key, ...piece })),
    }));
    const query = `FROM ${readParquet(local.map(({ path }) => path))}`;
    parts.push(
      ...(isCopied
        ? local
        : await encode(
            query,
            sum(run, ({ rows }) => rows),
            context,
          )),
    );
  }
  return parts;
}

async function convert(piece: Piece, from: readonly Column[], context: TaskContext): Promise<LocalPiece[]> {
  const path = await fetchIntact(context.staging, piece);
  return encode(convertedQuery(path, from, fileColumns(context.spec.layout)), piece.rows, context);
}

function encode(sql: string, rows: number, context: TaskContext): Promise<LocalPiece[]> {
  const { layout } = context.spec;
  const types = fileColumns(layout).map(({ type }) => type);
  return writeBatches(context, layout, streamBatches(context.engine, { sql, types, rows }));
}

async function assertSound({ path, rows, hash }: LocalPiece, { spec, engine }: TaskContext): Promise<void> {
  const columns = fileColumns(spec.layout);
  await checkFooter(path, columns, rows);
  await assertReadsBack(engine, { path, columns, rows, hash: BigInt(hash) });
}
