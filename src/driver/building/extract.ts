import type { Extracted, JobSpec, Piece } from '../../bus/messages.js';
import type { Column } from '../../columns/types/stored-types.js';
import { loadSource } from '../../sources/load.js';
import { tooManyRejects } from '../../sources/rejects.js';
import type { Chunk, PlanContext, SourceColumn, SourcePlan } from '../../sources/source.js';
import { assertLookupKeysUnique } from '../../sql/lookups.js';
import type { StagedFile } from '../../storage/staging/staging.js';
import { toFault } from '../../support/errors.js';
import { at, sum } from '../../support/lists.js';
import { retry } from '../../support/retry.js';
import { mergeWarnings } from '../../support/warnings.js';
import { fetchTable, type TableFiles } from '../../table/layout.js';
import { assertFewPartitions } from '../../table/limits.js';
import type { LoadedFile } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import { JobSchema, type StagedSpec } from '../planning/job-schema.js';
import { planSource, specWarnings } from '../planning/settle-spec.js';
import { reconcile } from '../publishing/reconcile.js';
import { causeOfEmptiness, type Emptiness } from '../publishing/wipe-guard.js';
import { inParallel, runOnExecutor } from '../scheduling/run-task.js';

/** A source's rows, staged and accounted for. */
export interface Extraction {
  spec: StagedSpec;
  /** For a source of files: its columns as they were inferred, and for an append all files loaded so far. */
  columns: SourceColumn[];
  loaded: LoadedFile[] | undefined;
  pieces: Piece[];
  rejected: number;
  rejectsFiles: StagedFile[];
  emptiedBy: Emptiness;
  warnings: string[];
}

export interface ExtractionRequest
  extends Pick<
    PlanContext,
    'cutsExactly' | 'cursorFrom' | 'restarted' | 'resumed' | 'earlier' | 'loaded' | 'loadedValues'
  > {
  /** The other tables that the job reads, staged. */
  tables: TableFiles[];
  /** The columns of published files that the new ones should match. */
  published?: readonly Column[] | undefined;
  /** How many tasks to plan for at once; by default, as many as can run. */
  workers?: number;
  /** Hears of the plan first, and may refuse it. Gives the job's `readAt`. */
  onPlan?(plan: SourcePlan): number;
  /** May refuse the table's schema before any row is read. */
  vet?(spec: JobSpec): Promise<void>;
}

/** Plans the source and extracts every chunk. */
export async function extractJob(context: JobContext, request: ExtractionRequest): Promise<Extraction> {
  const { job, target, staging, engine, connections, bus, signal, emit } = context;
  const { tables, published, vet, onPlan, workers = bus.capacity, ...past } = request;
  const sample = context.sample?.records;
  const localTables = await Promise.all(tables.map((table) => fetchTable(staging, table)));
  const real = context.sample?.of ?? target;
  const places = { staging, target: real, cache: real.cache, tables: localTables };
  const { keepsSessions } = context.turns;
  const expectManyTasks = (): void => bus.warmUp?.();
  const planning = { ...past, ...places, engine, connections, keepsSessions, workers, expectManyTasks, signal, sample };
  const plan = await retry(
    { on: 'passing', signal, onRetry: ({ message }, attempt) => emit({ event: 'job:retry', attempt, message }) },
    () => planSource(job, planning),
  );
  try {
    const timed = { ...job, readAt: onPlan?.(plan) };
    const schema = new JobSchema(
      { ...context, job: timed },
      await loadSource(job.source.type),
      plan,
      tables,
      published,
    );
    const { spec } = await schema.current();
    // An inferred type may yet widen to the published one.
    if (!plan.columns.some(({ guess, field }) => guess || field)) await vet?.(spec);
    await assertLookupKeysUnique(engine, spec.transform.lookups, localTables);
    await bus.assertReach?.(plan.needs ?? [], { staging, signal });
    const tasks = plan.chunks.map(({ label }, index) => ({ id: taskId(index), label }));
    emit({ event: 'job:plan', columns: spec.layout.columns, tasks, rows: sample ?? plan.total?.rows });
    const results = await extractChunks(context, plan.chunks, schema).catch((error: unknown) => {
      // After a wrong guess, any error may be about rows that the source does not have.
      if (!plan.isSpeculative || signal.aborted || toFault(error).kind !== 'lasting') throw error;
    });
    if (!results) return await extractJob(context, { ...request, cutsExactly: true });
    const isAbsent = 'optional' in job.source && job.source.optional && plan.chunks.length === 0;
    const settled = await schema.current();
    return {
      spec: settled,
      columns: schema.columns,
      loaded: plan.loaded?.(new Set(results.flatMap(({ refused }) => refused))),
      pieces: results.flatMap(({ pieces }) => pieces),
      rejected: sum(results, ({ rejected }) => rejected),
      rejectsFiles: results.flatMap(({ rejectsFile }) => rejectsFile ?? []),
      emptiedBy: isAbsent ? undefined : causeOfEmptiness(plan, results),
      warnings: mergeWarnings([
        ...plan.warnings,
        ...results.flatMap(({ warnings }) => warnings),
        ...schema.warnings,
        ...(await specWarnings(job, settled.spec)),
        // A sample stops short of the source's counts.
        ...reconcile(context, sample ? { ...plan, chunks: [], total: undefined } : plan, results),
      ]),
    };
  } finally {
    await plan.close?.();
  }
}

function taskId(index: number): string {
  return `extract-${index + 1}`;
}

/** When a type widens, finished chunks are read again: a cast of what they stored would lose `1.50` or `007`. */
async function extractChunks(
  jobContext: JobContext,
  chunks: readonly Chunk[],
  schema: JobSchema,
): Promise<Extracted[]> {
  const accepted = new Map<number, { signature: string; result: Extracted }>();
  const progress = chunks.map(() => 0);
  const partitions = new Set<string>();
  let records = 0;
  const report = (index: number, count: number): void => {
    records += count - at(progress, index);
    progress[index] = count;
    jobContext.emit({ event: 'job:progress', records });
  };
  const results = (): Extracted[] => chunks.flatMap((_, index) => accepted.get(index)?.result ?? []);

  async function extractChunk(index: number, context: JobContext, limit?: number): Promise<void> {
    const given = at(chunks, index).work;
    const work: unknown = typeof given === 'function' ? await given() : given;
    const spec = await schema.current();
    const task = {
      kind: 'extract',
      id: taskId(index),
      staging: context.staging.location,
      spec: spec.key,
      work,
      limit,
    } as const;
    const result = await context.turns.task(() => runOnExecutor(context, task, spec, (count) => report(index, count)));
    if (result.outcome === 'misfitted') {
      schema.widen(result);
      return extractChunk(index, context, limit);
    }
    accepted.set(index, { signature: spec.signature, result });
    if (progress[index] !== result.records) report(index, result.records);
    for (const { values } of result.pieces) partitions.add(JSON.stringify(values));
    assertFewPartitions(partitions.size);
    if (result.rejected > 0) assertFewRejects(results(), context.job.max_rejects);
  }

  async function extractSample(wanted: number): Promise<void> {
    accepted.clear();
    for (const index of chunks.keys()) {
      const left = wanted - sum(results(), (result) => result.records);
      if (left > 0) await extractChunk(index, jobContext, left);
    }
  }

  for (let round = 1; ; round++) {
    const { signature } = await schema.current();
    const due = jobContext.sample && round > 1 ? [...accepted.keys()] : [...chunks.keys()];
    const pending = due.filter((index) => accepted.get(index)?.signature !== signature);
    if (pending.length === 0) return results();
    partitions.clear();
    for (const index of pending) report(index, 0);
    if (jobContext.sample) await extractSample(jobContext.sample.records);
    else await inParallel(jobContext, pending, (index, _, context) => extractChunk(index, context));
  }
}

function assertFewRejects(results: readonly Extracted[], allowed: number): void {
  const count = sum(results, ({ rejected }) => rejected);
  if (count > allowed)
    throw tooManyRejects(
      count,
      allowed,
      results.flatMap(({ firstRejects }) => firstRejects),
    );
}
