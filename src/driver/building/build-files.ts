import type { JobSpec } from '../../bus/messages.js';
import type { SourceColumn } from '../../sources/column.js';
import { assertIntact } from '../../storage/staging/staging.js';
import type { Fault } from '../../support/errors.js';
import { ParquetryError } from '../../support/errors.js';
import { retry } from '../../support/retry.js';
import { assertConvertible } from '../../table/conversion.js';
import { type KeyedFile, keyedFiles, type Manifest, type Totals, totals } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import { modeOf } from '../modes/index.js';
import type { Load, PublishedTable } from '../modes/mode.js';
import { stageTables } from '../planning/stage-tables.js';
import { type AlreadyPublished, checkpointing } from '../scheduling/resume.js';
import { type Evolved, evolve, needsEvolving } from './evolve-schema.js';
import { type Extraction, type ExtractionRequest, extractJob } from './extract.js';
import { type BuiltPartition, repartitionJob } from './repartition.js';

/** A job's new files, beside the partitions that stay. Those have the run's schema by now. */
export interface Build extends PublishedTable, Pick<Evolved, 'rewritten'> {
  extraction: Extraction;
  built: BuiltPartition[];
  written: Totals;
}

/** Stages the files that a run adds to a table. If the source's snapshot is lost on the way, it starts again. */
export async function buildFiles(
  given: JobContext,
  reads: readonly string[],
  load: Load,
): Promise<Build | AlreadyPublished> {
  const { knownRejects = 0 } = load;
  const max_rejects = given.job.max_rejects + knownRejects;
  const context = { ...given, job: { ...given.job, max_rejects, knownRejects }, finished: new Map() };
  const { job, target, staging, engine, turns, signal, emit } = context;
  const { manifest, outside, kept } = load.published;
  const staying = [...outside, ...kept];
  const assertFits = async (spec: JobSpec): Promise<void> => {
    modeOf(job).assertFits?.(job, spec);
    if (!manifest || !needsEvolving(manifest, staying, spec.layout)) return;
    const paths = keyedFiles(manifest, staying).map(({ key }) => target.final.path(key));
    await assertConvertible(engine, manifest, spec.layout, paths);
  };
  const stage = async (files: readonly KeyedFile[]): Promise<string[]> => {
    for (const { key } of files) await staging.put(target.final.path(key), `_staying/${key}`);
    return files.map(({ key }) => `_staying/${key}`);
  };
  const tables = await stageTables(context, reads);
  const request = { tables, assertFits, ...load.known, ...earlierColumns(context, manifest, staying.length > 0) };

  const onRetry = ({ message }: Fault, attempt: number): void => emit({ event: 'job:retry', attempt, message });
  return retry({ on: 'stale', signal, onRetry }, async (attempt) => {
    const restarted = attempt > 1;
    const planning = checkpointing(context, tables, restarted);
    const read = await turns.job(() => extractJob(context, { ...request, ...planning, restarted }));
    if (read === 'already published') return read;
    if (read.misfits[0]) await assertFits(read.spec.spec).catch(blame(read.misfits[0]));
    modeOf(job).assertFits?.(job, read.spec.spec);

    emit({ event: 'job:stage', stage: 'repartition' });
    const { partitions, rewritten } = await evolve(context, manifest, staying, read.spec, stage);
    const evolved = { outside: partitions.slice(0, outside.length), kept: partitions.slice(outside.length) };
    const extraction = (await load.chooseRows?.(context, read, rewritten)) ?? read;
    const built = await repartitionJob(context, extraction, evolved.kept);
    await assertIntact(staging, extraction.rejectsFiles);
    const written = totals(
      built.map(({ partition, files }) => ({ ...partition, files: files.map(({ file }) => file) })),
    );
    return { manifest, ...evolved, extraction, built, rewritten, written };
  });
}

/** The columns of the rows that stay, which the new rows must match or widen. */
function earlierColumns(
  { job, fullRefresh }: JobContext,
  manifest: Manifest | undefined,
  hasStayingRows: boolean,
): Pick<ExtractionRequest, 'published' | 'earlier'> {
  const goesOn = hasStayingRows || (modeOf(job).isIncremental && !fullRefresh);
  if (goesOn && manifest?.source?.type === job.source.type)
    return { earlier: manifest.source.columns as SourceColumn[] };
  return { published: hasStayingRows ? manifest?.columns : undefined };
}

/** The table could not take a column as text. The user needs the value that made it so, and not the change of type. */
function blame({ name, type, example }: Extraction['misfits'][number]): () => never {
  return () => {
    throw new ParquetryError(
      `"${name}" has the value ${example}, which ${type} cannot hold, and the table cannot take the column as text. ` +
        `Correct the value in the source. Or set such rows aside: declare the column ${type} in "types", and raise max_rejects.`,
    );
  };
}
