import { createHash } from 'node:crypto';
import { addHashes } from '../../columns/row-hashes.js';
import { FileWriter } from '../../parquet/file.js';
import { hasChecksum } from '../../storage/checksum.js';
import { sha256OfFile } from '../../storage/files.js';
import { ifThere } from '../../storage/folders.js';
import { stagedFileLost } from '../../storage/staging/staging.js';
import { unlessMissing } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { lazily } from '../../support/once.js';
import { fileSchemaOf } from '../../table/formats.js';
import type { Layout } from '../../table/layout.js';
import type { TaskContext } from '../context.js';
import { type LocalPiece, scratchFile } from './pieces.js';

export const copyBuffer = lazily(() => Buffer.allocUnsafeSlow(MEGABYTE / 2));

export type Joined = Omit<LocalPiece, 'values'> & { sha256: string };

/** Makes one file of pieces, by copying their row groups. Each must still be as it was written. */
export async function joinPieces(
  context: TaskContext,
  layout: Layout,
  pieces: readonly Omit<LocalPiece, 'values'>[],
): Promise<Joined> {
  const [first] = pieces;
  if (first && pieces.length === 1) {
    const sha256 = await unlessMissing(sha256OfFile(first.path));
    if (sha256 && (await unlessMissing(hasChecksum(first.path, first)))) return { ...first, sha256 };
    throw stagedFileLost(first.path);
  }

  const sha256 = createHash('sha256');
  const writer = new FileWriter(scratchFile(context), fileSchemaOf(layout), sha256);
  for (const piece of pieces)
    if (!ifThere(() => writer.addFile(piece.path, piece, copyBuffer()))) throw stagedFileLost(piece.path);
  const hash = String(addHashes(pieces.map((piece) => piece.hash)));
  return { ...writer.finish(layout.footer), path: writer.path, hash, sha256: sha256.digest('hex') };
}
