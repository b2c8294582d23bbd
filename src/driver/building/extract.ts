import type { Extracted, JobSpec, Piece, Thinned } from '../../bus/messages.js';
import type { Column } from '../../columns/types/stored-types.js';
import type { Listed } from '../../executor/steps/listings.js';
import type { ChangeRequest } from '../../sources/changes.js';
import type { SourceColumn } from '../../sources/column.js';
import type { DatabaseOptions, FileOptions, PlanContext } from '../../sources/context.js';
import { loadSource } from '../../sources/load.js';
import type { SourcePlan } from '../../sources/plan.js';
import { emptyQuery } from '../../sql/fragments.js';
import { tableNamed } from '../../sql/tables.js';
import type { StagedFile } from '../../storage/staging/staging.js';
import { toFault } from '../../support/errors.js';
import { sum } from '../../support/lists.js';
import { retry } from '../../support/retry.js';
import { mergeWarnings } from '../../support/warnings.js';
import type { TableFiles } from '../../table/layout.js';
import type { LoadedFile } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import { JobSchema, type StagedSpec } from '../planning/job-schema.js';
import { hashNewFiles, planningOnExecutors } from '../planning/plan-elsewhere.js';
import { planSource } from '../planning/plan-source.js';
import { specWarnings, withFoundKey } from '../planning/settle-spec.js';
import { reconcile } from '../publishing/reconcile.js';
import { causeOfEmptiness, type Emptiness } from '../publishing/wipe-guard.js';
import { runStep } from '../scheduling/run-task.js';
import { extractChunks, taskId } from './extract-chunks.js';
import { type AllKeys, extractKeys } from './extract-keys.js';

/** A source's rows, staged and accounted for. */
export interface Extraction extends Pick<SourcePlan, 'census' | 'changes' | 'merging'> {
  spec: StagedSpec;
  /** For a source of files: its columns as they were inferred, and for an append all files loaded so far. */
  columns: SourceColumn[];
  loaded: LoadedFile[] | undefined;
  pieces: (Piece & Thinned)[];
  listings: Listed['listings'];
  filtered: number;
  rejected: number;
  rejectsFiles: StagedFile[];
  emptiedBy: Emptiness;
  /** What `Merging.allKeys` read. */
  allKeys?: AllKeys | undefined;
  /** For a merge: the rows that it takes out of the table for good. */
  deleted?: number;
  /** The values that made a column of a database text. */
  misfits: JobSchema['misfits'];
  warnings: string[];
}

/** `Early` is what `onPlan` may end the extraction with. */
export interface ExtractionRequest<Early = never>
  extends Pick<PlanContext, 'earlier'>,
    Pick<FileOptions, 'cutsExactly' | 'loadedRows'>,
    Pick<DatabaseOptions, 'cursor' | 'restarted' | 'resumed'> {
  /** For an append: the files that the table holds. */
  loaded?: readonly LoadedFile[] | undefined;
  /** For `refresh: changed`: the partitions that may stay. */
  changesSince?: ChangeRequest['published'];
  /** So many bad records are already set aside, and may be read again. */
  knownRejects?: number | undefined;
  /** The other tables that the job reads, staged. */
  tables: TableFiles[];
  /** The columns of published files that the new ones should match. */
  published?: readonly Column[] | undefined;
  /** How many tasks to plan for at once; by default, as many as can run. */
  workers?: number;
  /** Hears of the plan first, and may refuse it. To go on, it gives the job's `readAt`. */
  onPlan?(plan: SourcePlan): number | Early;
  /** May refuse the table's schema before any row is read. */
  assertFits?(spec: JobSpec): Promise<void>;
}

/** Plans the source and extracts every chunk. */
export async function extractJob<Early extends string | object = never>(
  context: JobContext,
  request: ExtractionRequest<Early>,
): Promise<Extraction | Early> {
  const { job, target, staging, engine, connections, bus, signal, emit } = context;
  const { tables, published, earlier, assertFits, onPlan, workers = bus.capacity } = request;
  const sample = context.sample?.records;
  const { cutsExactly, loaded, loadedRows, cursor, restarted, resumed, changesSince, knownRejects } = request;
  const instant = job.mirror && context.instants.get(job.mirror.connection);
  const valuesOf: FileOptions['valuesOf'] = (name, column) =>
    runStep(context, 'distinctValues', { table: tableNamed(tables, name), column });
  const append: FileOptions['loaded'] = loaded && { files: loaded, hash: (fresh) => hashNewFiles(context, fresh) };
  const files = { target: context.sample?.of ?? target, cutsExactly, loaded: append, loadedRows, valuesOf };
  const database = { connections, keepsSessions: context.turns.keepsSessions, cursor, restarted, resumed, instant };
  const expectManyTasks = (): void => bus.warmUp?.();
  const planning = {
    engine,
    staging,
    tables: tables.map((table) => ({ ...table, query: emptyQuery(table.columns) })),
    earlier,
    sample,
    workers,
    expectManyTasks,
    signal,
    files,
    database,
    changesSince,
  };
  const plan = await retry(
    { on: 'passing', signal, onRetry: ({ message }, attempt) => emit({ event: 'job:retry', attempt, message }) },
    () => planSource(job, { ...planning, planFiles: context.isUploadOnly ? planningOnExecutors(context) : undefined }),
  );
  try {
    const readAt = onPlan?.(plan);
    if (readAt !== undefined && typeof readAt !== 'number') return readAt;
    const timed = { ...withFoundKey(job, plan), readAt, knownRejects };
    const schema = new JobSchema(
      { ...context, job: timed },
      await loadSource(job.source.type),
      plan,
      tables,
      published,
    );
    const { spec } = await schema.current();
    // An inferred type may yet widen to the published one.
    if (!plan.columns.some(({ guess, field }) => guess || field)) await assertFits?.(spec);
    const { lookups } = spec.transform;
    if (lookups.length > 0) await runStep(context, 'checkLookupKeys', { lookups, tables });
    await bus.assertReach?.(plan.needs ?? [], { staging, signal });
    const tasks = plan.chunks.map(({ label }, index) => ({ id: taskId(index), label }));
    emit({ event: 'job:plan', columns: spec.layout.columns, tasks, rows: sample ?? plan.total?.rows });
    const results = await extractChunks(context, plan.chunks, schema).catch((error: unknown) => {
      // After a wrong guess, any error may be about rows that the source does not have.
      if (!plan.isSpeculative || signal.aborted || toFault(error).kind !== 'lasting') throw error;
    });
    if (!results) return await extractJob(context, { ...request, cutsExactly: true });
    const changes = plan.changes ?? results.find((result) => result.changes)?.changes;
    const isAbsent = 'optional' in job.source && job.source.optional && plan.chunks.length === 0;
    const settled = await schema.current();
    const allKeys =
      plan.merging?.allKeys && (await extractKeys(context, settled.spec, plan.merging.allKeys, plan.chunks.length));
    return {
      spec: settled,
      columns: schema.columns,
      loaded: plan.loaded?.(new Set(results.flatMap(({ refused }) => refused))),
      pieces: results.flatMap(({ pieces }) => pieces),
      listings: listingsOf(results),
      filtered: sum(results, ({ filtered }) => filtered),
      rejected: sum(results, ({ rejected }) => rejected),
      rejectsFiles: results.flatMap(({ rejectsFile }) => rejectsFile ?? []),
      census: plan.census,
      changes,
      merging: plan.merging,
      allKeys,
      misfits: schema.misfits,
      emptiedBy: isAbsent ? undefined : causeOfEmptiness({ ...plan, changes }, results),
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

function listingsOf(results: readonly Extracted[]): Extraction['listings'] {
  let next = 0;
  return results.flatMap(({ pieces, listings = [] }) => {
    const firstPiece = next;
    next += pieces.length;
    return listings.map((listing) => ({ ...listing, firstPiece }));
  });
}
