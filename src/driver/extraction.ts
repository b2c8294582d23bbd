import type { Extracted, Piece } from '../bus/messages.js';
import { tooManyRejects } from '../sources/rejects.js';
import type { Chunk, SourcePlan } from '../sources/source.js';
import { ParquetryError } from '../support/errors.js';
import { counted, formatNumber } from '../support/format.js';
import { at, sum } from '../support/lists.js';
import { retry } from '../support/retry.js';
import { fetchTable, type Layout, type TableFiles } from '../table/layout.js';
import { assertLookupKeysUnique } from '../table/shape.js';
import type { JobContext } from './context.js';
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

/** Plans the source and extracts every chunk. `vet` may refuse the table's layout before any row is read. */
export async function extractJob(
  context: JobContext,
  tables: TableFiles[],
  vet: (layout: Layout) => void,
): Promise<Extraction> {
  const { job, staging, engine, connections, bus, signal, emit } = context;
  const localTables = await Promise.all(tables.map((table) => fetchTable(staging, table)));
  const plan = await retry(
    { on: 'passing', signal, onRetry: ({ message }, attempt) => emit({ event: 'job:retry', attempt, message }) },
    () =>
      staging.withScratch((scratch) =>
        planSource(job, { engine, scratch, connections, tables: localTables, workers: bus.capacity, signal }),
      ),
  );
  try {
    const schema = new JobSchema(context, plan, tables);
    const { spec } = await schema.current();
    // A guessed type may yet widen to the published one.
    if (!plan.columns.some(({ guess }) => guess)) vet(spec.layout);
    await assertLookupKeysUnique(engine, spec.shape, localTables);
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
        ...specWarnings(settled.spec),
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

/** Holds the tasks' counts against the source's own, and gives warnings. */
function reconcile({ emit }: JobContext, { chunks, total }: SourcePlan, results: readonly Extracted[]): string[] {
  const records = sum(results, (result) => result.records);
  const differs = (part: string, expected: number, found: number): string =>
    `the source counted ${counted(expected, 'row')} in ${part}, and ${formatNumber(found)} were read`;
  const remedy = 'Check that its view, query and conditions give the same rows each time.';
  for (const [index, { rows, label }] of chunks.entries()) {
    const found = at(results, index).records;
    if (rows !== undefined && rows !== found) throw new ParquetryError(`${differs(label, rows, found)}. ${remedy}`);
  }
  const warnings: string[] = [];
  if (total && total.trust !== 'estimate' && total.rows !== records) {
    if (total.trust === 'exact') throw new ParquetryError(`${differs('all', total.rows, records)}. ${remedy}`);
    warnings.push(`${differs('all', total.rows, records)}: it changed during the run.`);
  }
  const rows = sum(results, ({ pieces }) => sum(pieces, (piece) => piece.rows));
  const filtered = sum(results, (result) => result.filtered);
  emit({ event: 'job:counted', records, rows, filtered, rejected: sum(results, (result) => result.rejected) });
  if (rows === 0 && filtered > 0) warnings.push(`"filter" and "partitions" left out all ${counted(filtered, 'row')}.`);
  const nulled = sum(results, (result) => result.nulled);
  if (nulled > 0) {
    warnings.push(
      `in ${counted(nulled, 'row')}, a partition value is empty or spelt like Hive's default partition, and reads back as NULL.`,
    );
  }
  return warnings;
}
