import type { Piece, Repartitioned, RepartitionTask } from '../bus/messages.js';
import { gatherTyped } from '../columns/gathering.js';
import { addHashes, hashRows } from '../columns/row-hashes.js';
import { allRows } from '../columns/series.js';
import { assertFooterSound } from '../parquet/soundness.js';
import { readBack } from '../sql/read-back.js';
import { streamBatches } from '../sql/results.js';
import { flushToDisk } from '../storage/files.js';
import { fetchIntact } from '../storage/staging.js';
import { about, ParquetryError } from '../support/errors.js';
import { MEGABYTE } from '../support/format.js';
import { at, mapConcurrently, pack, sum } from '../support/lists.js';
import { convertedQuery } from '../table/conversion.js';
import { fileColumns } from '../table/layout.js';
import { readParquet } from '../table/sql.js';
import type { Column } from '../table/types.js';
import { joinPieces } from './joining.js';
import { type LocalPiece, stagePiece, writeBatches } from './pieces.js';
import { heldBytes, PARALLEL_TRANSFERS, type Workplace } from './workplace.js';

/** A piece with this many rows, or bytes, makes a good row group as it is. */
const GOOD_ROWS = 8192;
const GOOD_BYTES = MEGABYTE;

/** So few small pieces in a row are not worth encoding again, and so many are the most to open at once. */
const FEW_PIECES = 3;
const MERGE_WIDTH = 256;

/** Makes the table's files from staged pieces, and reads each back. */
export async function repartition(task: RepartitionTask, place: Workplace): Promise<Repartitioned> {
  const files: Piece[] = [];
  for (const { values, pieces } of task.files) {
    const parts = await (task.from ? convert(at(pieces, 0), task.from, place) : mergeSmall(pieces, place));
    const joined = await joinPieces(place, place.spec.layout, parts);
    // Old files have no hash to go by, but then nothing has been encoded twice.
    const hash = task.from ? joined.hash : String(addHashes(pieces.map((piece) => piece.hash)));
    const file = { ...joined, hash, rows: sum(pieces, ({ rows }) => rows) };
    // Publishing must wait for the disk, and this way that is over by then.
    await Promise.all([assertReadsBack(file, place), flushToDisk(file.path)]);
    files.push(await stagePiece(place, file, values, '_final/'));
  }
  return { outcome: 'repartitioned', files };
}

/** Encodes once where it can: only runs of small pieces are encoded again. */
async function mergeSmall(pieces: readonly Piece[], place: Workplace): Promise<LocalPiece[]> {
  const { staging } = place;
  const weigh = ({ rows, bytes }: Piece): number => (rows >= GOOD_ROWS || bytes >= GOOD_BYTES ? MERGE_WIDTH : 1);
  const parts: LocalPiece[] = [];
  for (const run of pack(pieces, MERGE_WIDTH, weigh)) {
    const isCopied = run.length <= FEW_PIECES;
    const paths = await mapConcurrently(run, PARALLEL_TRANSFERS, (piece) =>
      isCopied ? staging.fetch(piece.key) : fetchIntact(staging, piece),
    );
    const asTheyAre = run.map(({ rows, bytes, sha256, hash }, index) => ({
      rows,
      bytes,
      sha256,
      hash,
      path: at(paths, index),
    }));
    parts.push(
      ...(isCopied
        ? asTheyAre
        : await encode(
            `FROM ${readParquet(paths)}`,
            sum(run, ({ rows }) => rows),
            place,
          )),
    );
  }
  return parts;
}

async function convert(piece: Piece, from: readonly Column[], place: Workplace): Promise<LocalPiece[]> {
  const path = await fetchIntact(place.staging, piece);
  return encode(convertedQuery(path, from, fileColumns(place.spec.layout)), piece.rows, place);
}

function encode(sql: string, rows: number, place: Workplace): Promise<LocalPiece[]> {
  const { layout } = place.spec;
  const types = fileColumns(layout).map(({ type }) => type);
  return writeBatches(place, layout, streamBatches(place.engine, { sql, types, rows }));
}

/** A wrong encoder must fail the run, and never publish. */
async function assertReadsBack({ path, rows, hash }: LocalPiece, place: Workplace): Promise<void> {
  const columns = fileColumns(place.spec.layout);
  await assertFooterSound(path, columns, rows);
  await about(`${path} is not the Parquet file that was meant`, async () => {
    const found = await readBack(place.engine, path, columns);
    if (found.rows !== rows) throw new ParquetryError(`it should have ${rows} rows, but ${found.rows} were read`);
    if (String(found.hash) === hash || (await hashOurselves(path, rows, place)) === hash) return;
    throw new ParquetryError(
      'its values read back otherwise than they were written. Check the disk and memory; if it happens again, report it as a bug.',
    );
  });
}

/** The slow way to the same sum, which holds whatever hash function DuckDB has. */
async function hashOurselves(path: string, rows: number, place: Workplace): Promise<string> {
  const types = fileColumns(place.spec.layout).map(({ type }) => type);
  const batches = streamBatches(place.engine, { sql: `FROM ${readParquet([path])}`, types, rows });
  const sums: bigint[] = [];
  for await (const { columns, rowCount, pool } of gatherTyped(batches, types, heldBytes(place))) {
    sums.push(hashRows(columns, rowCount, pool)(allRows(rowCount, pool)));
  }
  return String(addHashes(sums));
}
