import type { JobSpec } from '../bus/messages.js';
import { retry } from '../support/retry.js';
import type { Manifest, Partition } from '../table/manifest.js';
import { cursorOfFile, cursorSettings, findOverlap, identityColumns, withoutLoadedRows } from './append.js';
import type { JobContext } from './context.js';
import { assertFitsBeside } from './destination.js';
import { type Extraction, extractJob } from './extraction.js';
import { stageInputs } from './inputs.js';
import { type BuiltPartition, repartitionJob } from './repartition.js';

/** More than any time zone explains. */
const FUTURE_MS = 2 * 86_400_000;

/** The published table, as far as it stays. */
export interface Standing {
  manifest: Manifest | undefined;
  /** Partitions that lie outside the run's scope. */
  outside: Partition[];
  /** Partitions within it that an append adds to. */
  loaded: Partition[];
}

/** Stages the files that a run adds to a table. If the source's snapshot is lost on the way, it starts again. */
export async function buildFiles(
  context: JobContext,
  reads: readonly string[],
  { manifest, outside, loaded }: Standing,
): Promise<{ extraction: Extraction; built: BuiltPartition[] }> {
  const { job, staging, engine, turns, signal, emit } = context;
  const tables = await stageInputs(context, reads);
  const cursor = cursorSettings(job);
  const overlap =
    cursor && manifest && loaded.length > 0 ? await findOverlap(engine, cursor, manifest, loaded) : undefined;
  const high = overlap?.bounds?.high ?? '';
  if (/^\d{4,}-/.test(high) && Date.parse(high.split(' ')[0] ?? '') > Date.now() + FUTURE_MS) {
    emit({
      event: 'job:warning',
      message: `the table's highest cursor value is ${high}, so new rows before that are missed. Exclude it with "where".`,
    });
  }
  const staying = [...outside, ...loaded];
  const vet = (spec: JobSpec): void => {
    if (cursor) identityColumns(job, cursor, spec);
    assertFitsBeside(manifest, staying, spec.layout);
  };
  const request = {
    tables,
    vet,
    cursorFrom: overlap?.bounds?.low,
    published: staying.length > 0 ? manifest?.columns : undefined,
  };

  const onRetry = ({ message }: { message: string }, attempt: number): void =>
    emit({ event: 'job:retry', attempt, message });
  return retry({ on: 'stale', signal, onRetry }, async (attempt) => {
    let extraction = await turns.job(() => extractJob(context, { ...request, restarted: attempt > 1 }));
    const { spec } = extraction.spec;
    vet(spec);
    if (cursor && overlap)
      extraction = await withoutLoadedRows(context, extraction, identityColumns(job, cursor, spec), overlap);
    emit({ event: 'job:stage', stage: 'repartition' });
    const built = await repartitionJob(context, extraction, loaded);
    for (const { file, key } of built.flatMap(({ files }) => files)) {
      if (cursor) file.cursor = await cursorOfFile(engine, cursor.cursor, spec.layout, await staging.fetch(key));
    }
    return { extraction, built };
  });
}
