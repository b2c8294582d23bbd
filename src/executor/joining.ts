import { addHashes } from '../columns/row-hashes.js';
import { FileWriter } from '../parquet/file.js';
import { schemaOf } from '../parquet/schema.js';
import { sha256OfFile } from '../storage/files.js';
import { stagedFileLost } from '../storage/staging.js';
import { errorCode, unlessMissing } from '../support/errors.js';
import { MEGABYTE } from '../support/format.js';
import { fileColumns, type Layout } from '../table/layout.js';
import { type LocalPiece, scratchFile } from './pieces.js';
import type { Workplace } from './workplace.js';

let copyBuffer: Buffer | undefined;

/** Makes one file of pieces, by copying their row groups. Each must still be as it was written. */
export async function joinPieces(place: Workplace, layout: Layout, pieces: readonly LocalPiece[]): Promise<LocalPiece> {
  const [first] = pieces;
  if (first && pieces.length === 1) {
    if ((await unlessMissing(sha256OfFile(first.path))) === first.sha256) return first;
    throw stagedFileLost(first.path);
  }

  copyBuffer ??= Buffer.allocUnsafeSlow(MEGABYTE / 4);
  const writer = new FileWriter(scratchFile(place), schemaOf(fileColumns(layout)));
  try {
    for (const piece of pieces) if (!addIfThere(writer, piece, copyBuffer)) throw stagedFileLost(piece.path);
    const hash = String(addHashes(pieces.map((piece) => piece.hash)));
    return { ...writer.finish(layout.footer), path: writer.path, hash };
  } finally {
    writer.close();
  }
}

function addIfThere(writer: FileWriter, piece: LocalPiece, buffer: Buffer): boolean {
  try {
    return writer.addFile(piece.path, piece, buffer);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return false;
    throw error;
  }
}
