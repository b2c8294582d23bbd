import type { Batch, Reject } from '../../columns/batch.js';
import { RowWriter } from '../../columns/row-writer.js';
import type { StagedFile } from '../../storage/staging/staging.js';
import { REJECTS_LAYOUT } from '../../table/rejects.js';
import type { TaskContext } from '../context.js';
import { joinPieces } from './joining.js';
import { stagePiece, writeBatches } from './pieces.js';

export async function stageRejects(context: TaskContext, rejects: readonly Reject[]): Promise<StagedFile> {
  const pieces = await writeBatches(context, REJECTS_LAYOUT, batchesOf(rejects));
  const joined = await joinPieces(context, REJECTS_LAYOUT, pieces);
  const { key, sha256 } = await stagePiece(context, { ...joined, values: [] }, '_rejects/');
  return { key, sha256 };
}

function* batchesOf(rejects: readonly Reject[]): Generator<Batch> {
  const writer = new RowWriter(['stored', 'plain', 'stored', 'stored']);
  try {
    for (const { file, line, raw, reason } of rejects) {
      for (const value of [file, line?.toString(), raw, reason]) writer.add(value ?? null);
      if (writer.isFull) yield writer.take();
    }
    yield writer.take();
  } finally {
    writer.close();
  }
}
