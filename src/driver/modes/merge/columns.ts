import type { JobSpec } from '../../../bus/messages.js';
import { type Column, findColumn, isNested } from '../../../columns/types/stored-types.js';
import type { Job } from '../../../jobs/job-file.js';
import { ROW_NUMBER } from '../../../sql/fragments.js';
import { passesThrough } from '../../../sql/transform.js';
import { ParquetryError } from '../../../support/errors.js';
import { identityColumns } from '../cursor.js';

export interface MergeColumns {
  key: Column[];
  cursor: Column | undefined;
}

/** The key and the cursor as the table has them. It refuses a schema that cannot be merged. */
export function mergeColumns(job: Job, spec: JobSpec): MergeColumns {
  const { source } = job;
  const names = spec.listed ?? [];
  const changed = names.find((name) => !passesThrough(job, name));
  if (changed) {
    throw new ParquetryError(
      `"mode: merge" knows rows by "${changed}", which "select" changes or drops. Select it as it is, and give what you make of it another name.`,
    );
  }
  if (spec.layout.columns.some(({ name }) => name.toLowerCase() === ROW_NUMBER))
    throw new ParquetryError(
      `"mode: merge" needs the name "${ROW_NUMBER}" for itself. Rename that column with "select".`,
    );
  const key = names.map((name) => findColumn(spec.layout.columns, name, 'source.key'));
  const cursor = source.type !== 'sql' && source.cursor ? key.pop() : undefined;
  const nested = key.find(({ type }) => isNested(type));
  if (nested)
    throw new ParquetryError(`source.key: "${nested.name}" is ${nested.type}. Choose columns of single values.`);
  if (cursor) identityColumns(job, { ...source, cursor: cursor.name, key: [] }, spec);
  return { key, cursor };
}
