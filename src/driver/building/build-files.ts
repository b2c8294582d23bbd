import type { JobSpec } from '../../bus/messages.js';
import { findColumn } from '../../columns/types/stored-types.js';
import type { SourceColumn } from '../../sources/source.js';
import { quoteName } from '../../sql/fragments.js';
import { fetchIntact } from '../../storage/staging/staging.js';
import { retry } from '../../support/retry.js';
import { assertConvertible } from '../../table/conversion.js';
import { tableQuery } from '../../table/layout.js';
import { type KeyedFile, keyedFiles, type Manifest, type Partition } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import {
  cursorOfFile,
  cursorSettings,
  findOverlap,
  identityColumns,
  type Overlap,
  withoutLoadedRows,
} from '../modes/cursor.js';
import { stageTables } from '../planning/stage-tables.js';
import { checkpointing } from '../scheduling/resume.js';
import { evolve, needsEvolving } from './evolve-schema.js';
import { type Extraction, type ExtractionRequest, extractJob } from './extract.js';
import { type BuiltPartition, repartitionJob } from './repartition.js';

/** More than any time zone explains. */
const FUTURE_MS = 2 * 86_400_000;

/** The published table, as far as it stays. */
export interface PublishedTable {
  manifest: Manifest | undefined;
  /** Partitions that lie outside the run's scope. */
  outside: Partition[];
  /** Partitions within it that an append adds to. */
  loaded: Partition[];
}

/** The partitions that stay have the run's schema by now. */
export interface Build extends PublishedTable {
  extraction: Extraction;
  built: BuiltPartition[];
  /** By its key in the table, the local path of each staying file that was written again. */
  rewritten: Map<string, string>;
}

/** Stages the files that a run adds to a table. If the source's snapshot is lost on the way, it starts again. */
export async function buildFiles(
  given: JobContext,
  reads: readonly string[],
  published: PublishedTable,
): Promise<Build> {
  const context = { ...given, finished: new Map() };
  const { job, target, staging, engine, turns, signal, emit } = context;
  const { manifest } = published;
  const cursor = cursorSettings(job);
  const overlap = await overlapOf(context, published);
  const staying = [...published.outside, ...published.loaded];
  const vet = async (spec: JobSpec): Promise<void> => {
    if (cursor) identityColumns(job, cursor, spec);
    if (!manifest || !needsEvolving(manifest, staying, spec.layout)) return;
    const paths = keyedFiles(manifest, staying).map(({ key }) => target.final.path(key));
    await assertConvertible(engine, manifest, spec.layout, paths);
  };
  const stage = async (files: readonly KeyedFile[]): Promise<string[]> => {
    for (const { key } of files) await staging.put(target.final.path(key), `_staying/${key}`);
    return files.map(({ key }) => `_staying/${key}`);
  };
  const loadedValues = async (column: string): Promise<string[]> => {
    if (!manifest || published.loaded.length === 0) return [];
    const name = quoteName(findColumn(manifest.columns, column, 'source.once_per').name);
    const rows = tableQuery(
      manifest,
      keyedFiles(manifest, published.loaded).map(({ key }) => target.final.path(key)),
    );
    return (await engine.rows<[string]>(`SELECT DISTINCT CAST(${name} AS VARCHAR) FROM (${rows})`)).flat();
  };
  const request = {
    tables: await stageTables(context, reads),
    loadedValues,
    vet,
    cursorFrom: overlap?.bounds?.low,
    ...history(context, published),
  };

  const onRetry = ({ message }: { message: string }, attempt: number): void =>
    emit({ event: 'job:retry', attempt, message });
  return retry({ on: 'stale', signal, onRetry }, async (attempt) => {
    const restarted = attempt > 1;
    const planning = checkpointing(context, request.tables, restarted);
    let extraction = await turns.job(() => extractJob(context, { ...request, ...planning, restarted }));
    const { spec } = extraction.spec;
    const identity = cursor && identityColumns(job, cursor, spec);
    emit({ event: 'job:stage', stage: 'repartition' });
    const { partitions, rewritten } = manifest
      ? await evolve(context, manifest, staying, extraction.spec, stage)
      : { partitions: [], rewritten: new Map<string, string>() };
    const [outside, loaded] = [
      partitions.slice(0, published.outside.length),
      partitions.slice(published.outside.length),
    ];
    if (identity && overlap) extraction = await withoutLoadedRows(context, extraction, identity, overlap, rewritten);
    const built = await repartitionJob(context, extraction, loaded);
    for (const { file, key } of built.flatMap(({ files }) => files)) {
      if (cursor) file.cursor = await cursorOfFile(engine, cursor.cursor, spec.layout, await staging.fetch(key));
    }
    for (const file of extraction.rejectsFiles) await fetchIntact(staging, file);
    return { manifest, outside, loaded, extraction, built, rewritten };
  });
}

/** What the source must know of the rows that stay. */
function history(
  { job, fullRefresh, sample }: Pick<JobContext, 'job' | 'fullRefresh' | 'sample'>,
  { manifest, outside, loaded }: PublishedTable,
): Pick<ExtractionRequest, 'published' | 'earlier' | 'loaded'> {
  const isAppend = job.mode === 'append' && !sample;
  const goesOn = isAppend && !fullRefresh;
  const isStaying = outside.length + loaded.length > 0;
  const source = (isStaying || goesOn) && manifest?.source?.type === job.source.type ? manifest.source : undefined;
  return {
    published: isStaying && !source ? manifest?.columns : undefined,
    earlier: source?.columns as SourceColumn[] | undefined,
    loaded: isAppend ? (goesOn && manifest?.append?.files) || [] : undefined,
  };
}

async function overlapOf(
  { job, engine, emit }: JobContext,
  { manifest, loaded }: PublishedTable,
): Promise<Overlap | undefined> {
  const cursor = cursorSettings(job);
  if (!cursor || !manifest || loaded.length === 0) return undefined;
  const overlap = await findOverlap(engine, cursor, manifest, loaded);
  const high = overlap.bounds?.high ?? '';
  if (/^\d{4,}-/.test(high) && Date.parse(high.split(' ')[0] ?? '') > Date.now() + FUTURE_MS) {
    emit({
      event: 'job:warning',
      message: `the table's highest cursor value is ${high}, so new rows before that are missed. Exclude it with "where".`,
    });
  }
  return overlap;
}
