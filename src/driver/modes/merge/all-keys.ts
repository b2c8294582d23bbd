import { type Column, findColumn } from '../../../columns/types/stored-types.js';
import type { LoadedCursor } from '../../../sources/context.js';
import { counted } from '../../../support/format.js';
import { quoteText } from '../../../support/quoting.js';
import { keyedFiles, type Manifest } from '../../../table/manifest.js';
import type { Extraction } from '../../building/extract.js';
import type { JobContext } from '../../context.js';
import { mergeColumns } from './columns.js';
import { keyNames, loadedKeys, sourceKeys } from './relations.js';

/**
 * With `deletes`, the key and the cursor of every row have been read. They show whether rows have changed behind the
 * place where the read began. If so, this says where to read `from` again, which may be the start.
 */
export async function findSkipped(
  context: JobContext,
  { allKeys, merging, spec: { spec } }: Extraction,
  manifest: Manifest,
  loaded: LoadedCursor,
): Promise<{ from: LoadedCursor | undefined } | undefined> {
  const { job, engine, target, emit } = context;
  const { key, cursor } = mergeColumns(job, spec);
  if (!allKeys || !cursor) return undefined;
  // A value that its type cannot hold, such as a zero date, has no place in the cursor's order. A whole read reports it.
  const hasWidened = findColumn(allKeys.spec.spec.layout.columns, cursor.name, 'source.cursor').type !== cursor.type;
  if (hasWidened || allKeys.rejected > spec.rejectLimit.known) return { from: undefined };

  const asLoaded = ({ name }: Column): Column => findColumn(manifest.columns, name, 'source.key');
  const columns = { key: key.map(asLoaded), cursor: asLoaded(cursor) };
  const files = keyedFiles(manifest, manifest.partitions).map((file, number) => ({
    number,
    path: target.final.path(file.key),
  }));
  const [names, all] = [keyNames(columns), await sourceKeys(context, columns, manifest, allKeys)];
  const latest = merging?.isUnique ? all : `(SELECT ${names}, max(version) AS version FROM ${all} GROUP BY ALL)`;
  const [[low, count] = []] = await engine.rows<[string | null, bigint]>(`
    SELECT CAST(min(s.version) AS VARCHAR), count(*)
    FROM ${latest} s LEFT JOIN ${loadedKeys(columns, manifest, files)} l USING (${names})
    WHERE s.version < ${quoteText(loaded.low)}::${cursor.type} AND s.version IS DISTINCT FROM l.version`);
  if (!low) return undefined;
  const message = `${counted(Number(count), 'row')} changed behind the cursor, so it is read again from ${low}.`;
  emit({ event: 'job:retry', attempt: 1, message });
  return { from: { ...loaded, low } };
}
