import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Piece, Repartitioned, RepartitionTask } from '../bus/messages.js';
import { flushToDisk } from '../storage/files.js';
import { fetchIntact } from '../storage/staging.js';
import { ParquetryError } from '../support/errors.js';
import { MEGABYTE } from '../support/format.js';
import { at, mapConcurrently, pack, sum } from '../support/lists.js';
import { convertedQuery } from '../table/conversion.js';
import { hashRows } from '../table/digest.js';
import { emptyQuery, fileColumns } from '../table/layout.js';
import { assertFooterSound } from '../table/soundness.js';
import { readParquet } from '../table/sql.js';
import { stitch } from '../table/stitch.js';
import type { Column } from '../table/types.js';
import { writeFile } from '../table/write.js';
import { collectGarbage, PARALLEL_TRANSFERS, stagePiece, type Workplace } from './workplace.js';

/** A piece with this many rows, or bytes, makes a good row group as it is. */
const GOOD_ROWS = 8192;
const GOOD_BYTES = MEGABYTE;

/** So few small pieces in a row are not worth encoding again, and so many are the most to open at once. */
const FEW_PIECES = 3;
const MERGE_WIDTH = 256;

/** Makes the table's files from staged pieces, and reads each back. */
export async function repartition(task: RepartitionTask, place: Workplace): Promise<Repartitioned> {
  const files: Repartitioned['files'] = [];
  for (const { values, pieces } of task.files) {
    collectGarbage();
    const rows = sum(pieces, (piece) => piece.rows);
    const path = await joinPieces(pieces, task.from, place);
    await assertFooterSound(path, fileColumns(place.spec.layout), rows);
    const file = await stagePiece(place, path, values, '_final/');
    // Publishing must wait for the disk, and this way that is over by then.
    const [hash] = await Promise.all([hashRows(place.engine, path, fileColumns(place.spec.layout)), flushToDisk(path)]);
    if (hash.rows !== rows)
      throw new ParquetryError(`${file.key} should have ${rows} rows, but ${hash.rows} were read`);
    files.push({ ...file, hash });
  }
  return { outcome: 'repartitioned', files };
}

/** Encodes once where it can: only runs of small pieces are encoded again, and the rest are copied. */
async function joinPieces(pieces: readonly Piece[], from: Column[] | undefined, place: Workplace): Promise<string> {
  const columns = fileColumns(place.spec.layout);
  const newPath = (): string => join(place.scratch, `${randomUUID()}.parquet`);
  const encode = async (query: string): Promise<string> => {
    const path = newPath();
    await writeFile(place.engine, query, columns.length, path, place.spec.layout.footer);
    return path;
  };
  if (pieces.length === 0) return encode(emptyQuery(columns));
  if (from) return encode(convertedQuery(await fetchIntact(place.staging, at(pieces, 0)), from, columns));

  const parts: string[] = [];
  const weigh = ({ rows, bytes }: Piece): number => (rows >= GOOD_ROWS || bytes >= GOOD_BYTES ? MERGE_WIDTH : 1);
  for (const run of pack(pieces, MERGE_WIDTH, weigh)) {
    const paths = await mapConcurrently(run, PARALLEL_TRANSFERS, (piece) => fetchIntact(place.staging, piece));
    parts.push(...(paths.length <= FEW_PIECES ? paths : [await encode(`FROM ${readParquet(paths)}`)]));
  }
  if (parts.length === 1) return at(parts, 0);
  const path = newPath();
  await stitch(parts, path);
  return path;
}
