import type { Thinned } from '../../bus/messages.js';
import { addHashes } from '../../columns/row-hashes.js';
import { FileWriter } from '../../parquet/file.js';
import { readFooter, rowGroupExtents } from '../../parquet/footer.js';
import { ROW_NUMBER, readParquet } from '../../sql/fragments.js';
import { hashOurselves } from '../../sql/read-back.js';
import { fetchIntact, stagedFileLost } from '../../storage/staging/staging.js';
import { at, runsOf, sum } from '../../support/lists.js';
import { fileColumns, fileSchemaOf } from '../../table/formats.js';
import { fileOf, placeOf, ROW_PLACE, rowOf } from '../../table/places.js';
import type { TaskContext } from '../context.js';
import { copyBuffer } from './joining.js';
import { type LocalPiece, scratchFile, writeQuery } from './pieces.js';

/** A local file of ours that has been checked. */
interface Checked {
  path: string;
  rows: number;
  bytes: number;
  hash?: string | undefined;
}

/**
 * Writes a file again without some rows. Only the row groups that hold one of those are encoded again.
 * The new hash comes from the old one, so reading the result back proves that all other rows are as they were.
 */
export async function thin(
  context: TaskContext,
  { path, rows, bytes, hash }: Checked,
  { places, number }: NonNullable<Thinned['without']>,
): Promise<Omit<LocalPiece, 'values'>> {
  const { engine, staging, spec } = context;
  const columns = fileColumns(spec.layout);
  const footer = readFooter(path, bytes);
  let firstRow = 0;
  const groups = rowGroupExtents(footer).map((extent, index) => {
    firstRow += extent.rows;
    return { index, rows: extent.rows, firstRow: firstRow - extent.rows };
  });
  const leaving = `(SELECT ${rowOf(ROW_PLACE)} AS position FROM ${readParquet([await fetchIntact(staging, places)])}
    WHERE ${ROW_PLACE} >= ${placeOf(number, 0)} AND ${fileOf(ROW_PLACE)} <= ${number})`;
  const counts = await engine.rows<[bigint, bigint]>(`
    SELECT first_row, count(*) FROM ${leaving}
    ASOF JOIN (SELECT unnest([${groups.map((group) => group.firstRow)}]::BIGINT[]) AS first_row) ON position >= first_row
    GROUP BY ALL`);
  const lossAt = new Map(counts.map(([first, count]) => [Number(first), Number(count)]));

  const writer = new FileWriter(scratchFile(context), fileSchemaOf(spec.layout));
  const hashes = [hash ?? (await hashOurselves(engine, { path, columns, rows }))];
  for (const run of runsOf(groups, (group) => String(lossAt.has(group.firstRow)))) {
    const [first, count] = [at(run, 0), sum(run, (group) => group.rows)];
    const lost = sum(run, (group) => lossAt.get(group.firstRow) ?? 0);
    if (lost === 0) {
      writer.addRowGroupsOf(path, footer, first.index, first.index + run.length, copyBuffer());
      continue;
    }
    const within = `${ROW_NUMBER} BETWEEN ${first.firstRow} AND ${first.firstRow + count - 1} AND ${ROW_NUMBER}`;
    hashes.push(-(await hashOurselves(engine, { path, columns, rows: lost }, `${within} IN ${leaving}`)));
    const staying = `FROM ${readParquet([path])} WHERE ${within} NOT IN ${leaving}`;
    for (const piece of await writeQuery(context, staying, count - lost))
      if (!writer.addFile(piece.path, piece, copyBuffer())) throw stagedFileLost(piece.path);
  }
  return { ...writer.finish(spec.layout.footer), path: writer.path, hash: String(addHashes(hashes)) };
}
