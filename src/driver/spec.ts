import type { JobSpec } from '../bus/messages.js';
import type { Job } from '../jobs/job-file.js';
import { loadSource } from '../sources/index.js';
import type { FilterHint, PlanContext, SourceColumn, SourcePlan } from '../sources/source.js';
import { assertChecksValid } from '../table/checks.js';
import type { Engine } from '../table/engine.js';
import { makeLayout, type TableFiles } from '../table/layout.js';
import { assertScopeFits, scopeCondition } from '../table/scope.js';
import { passesThrough, resolveShape } from '../table/shape.js';
import { assertDistinctNames, findColumn } from '../table/types.js';

export async function planSource(job: Job, context: Omit<PlanContext, 'hints'>): Promise<SourcePlan> {
  const hints = Object.entries(job.partitions)
    .filter(([column]) => passesThrough(job, column))
    .map(([column, rule]): FilterHint => ({ column, rule, declared: declaredType(job, column) }));
  return (await loadSource(job.source.type)).plan(job.source, { ...context, hints });
}

/** Settles a job's schema for the source's columns as they are now known, and checks the job against it. */
export async function settleSpec(
  job: Job,
  source: { columns: readonly SourceColumn[]; shared: unknown },
  tables: TableFiles[],
  engine: Engine,
): Promise<JobSpec> {
  assertDistinctNames(source.columns, 'Give one another name in a query.');
  for (const name of Object.keys(job.types)) findColumn(source.columns, name, 'types');
  const columns = source.columns.map((column) => ({ ...column, declared: declaredType(job, column.name) }));
  const typed = columns.map(({ name, type, declared }) => ({ name, type: declared ?? type }));
  const shape = await resolveShape(engine, job, typed, tables);
  const layout = makeLayout(shape.columns, job.partition_by);
  await assertScopeFits(engine, job.partitions, layout);
  await assertChecksValid(engine, job.checks, layout);
  const positions = layout.partitionBy.map((name) =>
    passesThrough(job, name) ? columns.findIndex((column) => column.name === name) : -1,
  );
  return {
    source: { type: job.source.type, shared: source.shared },
    columns,
    shape,
    scope: scopeCondition(job.partitions, layout.columns),
    layout,
    groupBy: positions.includes(-1) ? [] : positions,
    tables,
    maxRejects: job.max_rejects,
  };
}

/** What the user should know about a spec, though the job can run. */
export function specWarnings({ shape }: JobSpec): string[] {
  return shape.lookups.flatMap(({ table, keys }) =>
    keys
      .filter(({ asText }) => asText)
      .map(
        ({ own, theirs }) =>
          `lookups: "${own}" and "${theirs}" of "${table}" differ in type and are compared as text, so 40 does not match 040. Set "types" to make them alike.`,
      ),
  );
}

function declaredType({ types }: Job, column: string): string | undefined {
  return Object.entries(types).find(([name]) => name.toLowerCase() === column.toLowerCase())?.[1];
}
