import type { Extracted, JobSpec, Piece } from '../bus/messages.js';
import { tooManyRejects } from '../sources/rejects.js';
import type { Chunk, PlanContext } from '../sources/source.js';
import { at, sum } from '../support/lists.js';
import { retry } from '../support/retry.js';
import { fetchTable, type TableFiles } from '../table/layout.js';
import { assertLookupKeysUnique } from '../table/shape.js';
import type { Column } from '../table/types.js';
import type { JobContext } from './context.js';
import { reconcile } from './reconcile.js';
import { JobSchema, type StagedSpec } from './schema.js';
import { planSource, specWarnings } from './spec.js';
import { inParallel, runTask } from './tasks.js';

/** A source's rows, staged and accounted for. */
export interface Extraction {
  spec: StagedSpec;
  pieces: Piece[];
  rejected: number;
  rejectsKeys: string[];
  warnings: string[];
}

export interface ExtractionRequest extends Pick<PlanContext, 'cursorFrom' | 'restarted'> {
  /** The other tables that the job reads, staged. */
  tables: TableFiles[];
  /** The columns of published files that the new ones must match. */
  published?: readonly Column[] | undefined;
  /** May refuse the table's schema before any row is read. */
  vet?(spec: JobSpec): void;
}

/** Plans the source and extracts every chunk. */
export async function extractJob(context: JobContext, request: ExtractionRequest): Promise<Extraction> {
  const { job, staging, engine, connections, bus, signal, emit } = context;
  const { tables, published, vet, cursorFrom, restarted } = request;
  const localTables = await Promise.all(tables.map((table) => fetchTable(staging, table)));
  const planning = { engine, connections, tables: localTables, workers: bus.capacity, signal, cursorFrom, restarted };
  const plan = await retry(
    { on: 'passing', signal, onRetry: ({ message }, attempt) => emit({ event: 'job:retry', attempt, message }) },
    () => staging.withScratch((scratch) => planSource(job, { ...planning, scratch })),
  );
  try {
    const schema = new JobSchema(context, plan, tables, published);
    const { spec } = await schema.current();
    // A guessed type may yet widen to the published one.
    if (!plan.columns.some(({ guess }) => guess)) vet?.(spec);
    await assertLookupKeysUnique(engine, spec.shape, localTables);
    await bus.assertReach?.(plan.needs ?? [], { staging, signal });
    const tasks = plan.chunks.map(({ label }, index) => ({ id: taskId(index), label }));
    emit({ event: 'job:plan', columns: spec.layout.columns, tasks, rows: plan.total?.rows });
    const results = await extractChunks(context, plan.chunks, schema);
    const settled = await schema.current();
    return {
      spec: settled,
      pieces: results.flatMap(({ pieces }) => pieces),
      rejected: sum(results, ({ rejected }) => rejected),
      rejectsKeys: results.flatMap(({ rejectsKey }) => rejectsKey ?? []),
      warnings: [
        ...plan.warnings,
        ...schema.warnings,
        ...specWarnings(job, settled.spec),
        ...reconcile(context, plan, results),
      ],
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
  let records = 0;
  const report = (index: number, count: number): void => {
    records += count - at(progress, index);
    progress[index] = count;
    jobContext.emit({ event: 'job:progress', records });
  };
  const results = (): Extracted[] => chunks.flatMap((_, index) => accepted.get(index)?.result ?? []);

  async function extractChunk(index: number, context: JobContext): Promise<void> {
    const { key, signature } = await schema.current();
    const task = {
      kind: 'extract',
      id: taskId(index),
      staging: context.staging.location,
      spec: key,
      work: at(chunks, index).work,
    } as const;
    const result = await context.turns.task(() => runTask(context, task, (count) => report(index, count)));
    if (result.outcome === 'misfitted') {
      schema.widen(result);
      return extractChunk(index, context);
    }
    accepted.set(index, { signature, result });
    if (result.rejected > 0) assertFewRejects(results(), context.job.max_rejects);
  }

  for (;;) {
    const { signature } = await schema.current();
    const pending = [...chunks.keys()].filter((index) => accepted.get(index)?.signature !== signature);
    if (pending.length === 0) return results();
    for (const index of pending) report(index, 0);
    await inParallel(jobContext, pending, (index, _, context) => extractChunk(index, context));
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
