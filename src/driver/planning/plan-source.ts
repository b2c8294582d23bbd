import { TEXT } from '../../columns/types/stored-types.js';
import type { Job } from '../../jobs/job-file.js';
import type { ChangeRequest } from '../../sources/changes.js';
import type { SourceColumn } from '../../sources/column.js';
import type { DatabaseOptions, FileOptions, FilterHint, PlanContext } from '../../sources/context.js';
import { isFolderColumn } from '../../sources/files/folders.js';
import { loadSource } from '../../sources/load.js';
import type { SourcePlan } from '../../sources/plan.js';
import type { Source } from '../../sources/source.js';
import { mayFilterBy, passesThrough } from '../../sql/transform.js';
import { succeeds, topicOf } from '../../support/errors.js';
import type { LocalTable } from '../../table/formats.js';
import { changeRequest, comparedAsWhole } from './plan-changes.js';
import { declaredNames, declaredType, settleSpec } from './settle-spec.js';

/** All of a source's context that the job itself does not say. */
export interface PlanRequest extends Omit<PlanContext, 'declared' | 'files' | 'database'> {
  tables: LocalTable[];
  files: Omit<FileOptions, 'job' | 'keepsRejects'>;
  database: Omit<DatabaseOptions, 'hints' | 'changes' | 'merge'>;
  /** Takes the place of the source's own `plan`, for a source of files. */
  planFiles?: Source['plan'] | undefined;
  /** For `refresh: changed`: the partitions that may stay. */
  changesSince?: ChangeRequest['published'] | undefined;
}

export async function planSource(job: Job, request: PlanRequest): Promise<SourcePlan> {
  const hints = Object.entries(job.partitions)
    .filter(([column]) => passesThrough(job, column))
    .map(([column, rule]): FilterHint => ({ column, rule, declared: declaredType(job, column) }));
  const changes = request.changesSince && changeRequest(job, request.tables, request.changesSince);
  const context = {
    ...request,
    declared: declaredNames(job),
    earlier: knownColumns(job, request.earlier),
    files: { ...request.files, job: job.name, keepsRejects: job.max_rejects > 0, seeksChanges: Boolean(changes) },
    database: {
      ...request.database,
      hints,
      changes,
      merge: job.mode === 'merge' ? { filtersBy: (name: string) => mayFilterBy(job, name) } : undefined,
    },
  };
  const source = await loadSource(job.source.type);
  const path = await source.locations?.(job.source, request.files.target);
  const settings = path ? { ...job.source, path } : job.source;
  const planWith = ('path' in settings && request.planFiles) || source.plan;
  let plan = await planWith(settings, context);
  // The first records may show nothing of a sparse column, or too little, for the job's settings to make sense.
  const mayBeTooFew = (error: unknown): boolean => plan.sampled === 'columns' || topicOf(error) === 'types';
  if (plan.sampled && (await settleSpec(job, plan, request.tables, request.engine).then(() => false, mayBeTooFew)))
    plan = await planWith(settings, { ...context, infersFromAll: true });
  plan = await withoutClashingFolders(job, plan, request);
  if (changes && job.source.type !== 'database') plan = comparedAsWhole(plan, changes);
  return { ...plan, appliesHints: plan.appliesHints && hints.length === Object.keys(job.partitions).length };
}

/** A job may itself make a column that has a folder's name, as `year(day) AS year` does. Its own then wins. */
async function withoutClashingFolders(
  job: Job,
  plan: SourcePlan,
  { tables, engine }: PlanRequest,
): Promise<SourcePlan> {
  const folders = plan.columns.filter(isFolderColumn);
  const works = (one: SourcePlan): Promise<boolean> => succeeds(settleSpec(job, one, tables, engine));
  if (folders.length === 0 || job.source.type === 'parquet' || (await works(plan))) return plan;
  for (const dropped of [...folders.map((column) => [column]), folders]) {
    const fewer = { ...plan, columns: plan.columns.filter((column) => !dropped.includes(column)) };
    if (await works(fewer)) return fewer;
  }
  return plan;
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
