import { findColumn } from '../../../columns/types/stored-types.js';
import { counted } from '../../../support/format.js';
import { quoteText } from '../../../support/quoting.js';
import { keyedFiles, type Manifest, type Partition } from '../../../table/manifest.js';
import type { Extraction } from '../../building/extract.js';
import type { JobContext } from '../../context.js';
import { mergeColumns } from './columns.js';
import { keyNames, loadedKeys, sourceKeys } from './relations.js';

/**
 * With `deletes`, the key and the cursor of every row have been read. They show which rows changed behind `low`, where
 * the read began. This gives the least cursor value of those.
 */
export async function findSkipped(
  context: JobContext,
  { allKeys, merging, spec: { spec } }: Extraction,
  manifest: Manifest,
  kept: readonly Partition[],
  low: string,
): Promise<string | undefined> {
  const { job, engine, target, emit } = context;
  const now = mergeColumns(job, spec);
  if (!allKeys || !now.cursor) return undefined;
  const [key, cursor] = [now.key, [now.cursor]].map((some) =>
    some.map(({ name }) => findColumn(manifest.columns, name, 'source.key')),
  );
  const columns = { key: key ?? [], cursor: cursor?.[0] };
  const files = keyedFiles(manifest, kept).map((file, number) => ({ number, path: target.final.path(file.key) }));
  const [names, all] = [keyNames(columns), await sourceKeys(context, columns, manifest, allKeys)];
  const latest = merging?.isUnique ? all : `(SELECT ${names}, max(version) AS version FROM ${all} GROUP BY ALL)`;
  // A row that the table lacks may also be one that the filter leaves out.
  const [[least, count] = []] = await engine.rows<[string | null, bigint]>(`
    SELECT CAST(min(s.version) AS VARCHAR), count(*)
    FROM ${latest} s ${job.filter ? '' : 'LEFT'} JOIN ${loadedKeys(columns, manifest, files)} l USING (${names})
    WHERE s.version < ${quoteText(low)}::${now.cursor.type} AND s.version IS DISTINCT FROM l.version`);
  if (!least) return undefined;
  const message = `${counted(Number(count), 'row')} changed behind the cursor, so it is read again from ${least}.`;
  emit({ event: 'job:retry', attempt: 1, message });
  return least;
}
