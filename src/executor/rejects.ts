import type { Batch, Reject } from '../columns/batch.js';
import { RowWriter } from '../columns/row-writer.js';
import type { StagedFile } from '../storage/staging.js';
import { REJECTS_LAYOUT } from '../table/rejects.js';
import { joinPieces } from './joining.js';
import { writeBatches } from './pieces.js';
import { uniqueKey, type Workplace } from './workplace.js';

export async function stageRejects(place: Workplace, rejects: readonly Reject[]): Promise<StagedFile> {
  const pieces = await writeBatches(place, REJECTS_LAYOUT, batchesOf(rejects));
  const { path, sha256 } = await joinPieces(place, REJECTS_LAYOUT, pieces);
  const key = uniqueKey(place, '_rejects/');
  await place.staging.put(path, key);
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
