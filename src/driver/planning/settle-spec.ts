import type { JobSpec } from '../../bus/messages.js';
import { guessDoubt } from '../../columns/types/guess.js';
import { assertDistinctNames, findColumn, TEXT } from '../../columns/types/stored-types.js';
import type { Job } from '../../jobs/job-file.js';
import { loadSource } from '../../sources/load.js';
import type { FilterHint, PlanContext, SourceColumn, SourcePlan } from '../../sources/source.js';
import type { Engine } from '../../sql/engine.js';
import { passesThrough, resolveTransform } from '../../sql/transform.js';
import { ParquetryError, toFault } from '../../support/errors.js';
import { assertChecksValid } from '../../table/checks.js';
import { makeLayout, type TableFiles } from '../../table/layout.js';
import { assertFewColumns, assertFewNestedLists } from '../../table/limits.js';
import { assertScopeFits, scopeCondition } from '../../table/scope.js';

const TYPE_FAULT = /Cannot (compare|mix) values|No function matches|is no value of|Conversion Error/;

export async function planSource(
  job: Job,
  given: Omit<PlanContext, 'hints' | 'job' | 'declared' | 'keepsRejects'>,
): Promise<SourcePlan> {
  const hints = Object.entries(job.partitions)
    .filter(([column]) => passesThrough(job, column))
    .map(([column, rule]): FilterHint => ({ column, rule, declared: declaredType(job, column) }));
  const context = {
    ...given,
    hints,
    keepsRejects: job.max_rejects > 0,
    job: job.name,
    declared: declaredNames(job),
    earlier: knownColumns(job, given.earlier),
  };
  const source = await loadSource(job.source.type);
  let plan = await source.plan(job.source, context);
  // A sample may show nothing of a sparse column, or too little, for the job's settings to make sense.
  if (plan.sampled) {
    const fault = await settleSpec(job, plan, [...context.tables], context.engine).then(() => undefined, toFault);
    if (fault && (plan.sampled === 'columns' || TYPE_FAULT.test(fault.message)))
      plan = await source.plan(job.source, { ...context, infersFromAll: true });
  }
  return { ...plan, appliesHints: plan.appliesHints && hints.length === Object.keys(job.partitions).length };
}

/** An optional source has the columns in `types`, whether or not a file does. */
function knownColumns({ source, types }: Job, earlier: PlanContext['earlier']): PlanContext['earlier'] {
  if (!('optional' in source && source.optional)) return earlier;
  const added = Object.keys(types).filter(
    (key) => !earlier?.some(({ name }) => name.toLowerCase() === key.toLowerCase()),
  );
  const unseen = (name: string): SourceColumn => ({
    name,
    type: TEXT,
    from: 'text',
    field: { key: name, shape: { kinds: 0 } },
  });
  return [...(earlier ?? []), ...added.map(unseen)];
}

/** Settles a job's schema for the source's columns as they are now known, and checks the job against it. */
export async function settleSpec(
  written: Job,
  source: { columns: readonly SourceColumn[]; shared: unknown },
  tables: TableFiles[],
  engine: Engine,
): Promise<JobSpec> {
  assertFewColumns(source.columns.length, 'Read fewer at the source.');
  assertDistinctNames(source.columns, 'Rename one at the source.');
  const late = written.forColumns?.(source.columns, written.readAt);
  const job = late ? { ...written, types: late.types, select: late.select } : written;
  for (const name of Object.keys(job.types)) findColumn(source.columns, name, 'types');
  const columns = source.columns.map((column) => ({
    ...column,
    declared: declaredType(job, column.name),
    remedy: late?.remedies[column.name] ?? doubtOf(column),
  }));
  const typed = columns.map(({ name, type, declared }) => ({ name, type: declared ?? type }));
  assertFewNestedLists(typed);
  const transform = await withTypeAdvice(resolveTransform(engine, job, typed, tables));
  const isKept = (name: string): boolean =>
    passesThrough(job, name) && !declaredType(job, name) && transform.columns.some((column) => column.name === name);
  const footer = (await loadSource(job.source.type)).footer?.(source.shared, isKept);
  const layout = { ...makeLayout(transform.columns, job.partition_by), footer };
  await assertScopeFits(engine, job.partitions, layout);
  await withTypeAdvice(assertChecksValid(engine, job.checks, layout));
  return {
    source: { type: job.source.type, shared: source.shared },
    columns,
    transform,
    scope: scopeCondition(job.partitions, layout.columns),
    layout,
    tables,
    maxRejects: job.max_rejects,
  };
}

/** What the user should know about a spec, though the job can run. */
export async function specWarnings(job: Job, { transform, columns }: JobSpec): Promise<string[]> {
  const notes = (await loadSource(job.source.type)).notes?.(columns, declaredNames(job)) ?? [];
  const doubts = columns.flatMap((column) => (column.declared === TEXT ? [] : (doubtOf(column) ?? [])));
  const mismatches = transform.lookups.flatMap(({ table, keys }) =>
    keys
      .filter(({ asText }) => asText)
      .map(
        ({ own, theirs }) =>
          `lookups: "${own}" and "${theirs}" of "${table}" differ in type and are compared as text, so 40 does not match 040. Set "types" to make them alike.`,
      ),
  );
  return [...(job.forColumns?.(columns).warnings ?? []), ...notes, ...doubts, ...mismatches];
}

function doubtOf({ name, guess = [] }: SourceColumn): string | undefined {
  const doubt = guessDoubt(guess);
  return doubt && `"${name}" has no sure type: ${doubt}`;
}

function declaredNames({ types }: Job): string[] {
  return Object.keys(types).map((name) => name.toLowerCase());
}

function withTypeAdvice<T>(step: Promise<T>): Promise<T> {
  return step.catch((error: unknown) => {
    const { message } = toFault(error);
    if (!TYPE_FAULT.test(message) || !message.includes('VARCHAR')) throw error;
    const cause = message.replace(/ (You might need|Candidate functions).*| - an explicit cast.*/, '');
    throw new ParquetryError(
      `${cause} (a column in it is text, as numbers with no fixed precision are). Declare its type in "types".`,
    );
  });
}

export function declaredType({ types }: Job, column: string): string | undefined {
  return Object.entries(types).find(([name]) => name.toLowerCase() === column.toLowerCase())?.[1];
}
