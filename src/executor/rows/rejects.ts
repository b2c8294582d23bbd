import type { Batch, Reject } from '../../columns/batch.js';
import { RowWriter } from '../../columns/row-writer.js';
import type { StagedFile } from '../../storage/staging/staging.js';
import { REJECTS_LAYOUT } from '../../table/rejects.js';
import { type TaskContext, uniqueKey } from '../context.js';
import { joinPieces } from './joining.js';
import { writeBatches } from './pieces.js';

export async function stageRejects(context: TaskContext, rejects: readonly Reject[]): Promise<StagedFile> {
  const pieces = await writeBatches(context, REJECTS_LAYOUT, batchesOf(rejects));
  const { path, sha256 } = await joinPieces(context, REJECTS_LAYOUT, pieces);
  const key = uniqueKey(context, '_rejects/');
  await context.staging.put(path, key);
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
