import { findUnsteady } from '../../../sql/dependencies.js';
import { enclose } from '../../../sql/fragments.js';
import { counted } from '../../../support/format.js';
import type { Manifest } from '../../../table/manifest.js';
import type { Extraction } from '../../building/extract.js';
import type { JobContext } from '../../context.js';
import { originOf } from '../cursor-checks.js';

/** Warns of the ways in which a merge into loaded rows may leave some of them stale. */
export async function mergeDoubts(context: JobContext, read: Extraction, { append }: Manifest): Promise<string[]> {
  const { job, engine } = context;
  const { source, filter } = job;
  const hasCursor = source.type !== 'sql' && source.cursor !== undefined;
  const doubts: string[] = [];
  if (append?.origin && append.origin !== originOf(context)) {
    doubts.push(
      'the connection\'s "url" names another database than at the last run, and its rows are merged with the loaded ones. If it is not the same data, run once with --full-refresh.',
    );
  }
  if (read.rejected > 0)
    doubts.push(
      `${counted(read.rejected, 'bad record')} could not be merged, so the table keeps any older row of the same key.`,
    );

  const judgesAllRows = source.type === 'database' && (source.deletes || !hasCursor);
  const unsteady = filter && !judgesAllRows && (await findUnsteady(engine, `SELECT ${enclose(filter)}`));
  if (unsteady)
    doubts.push(
      `"filter" uses ${unsteady}, but a row is judged only when it is read, so loaded rows stay as they are.`,
    );

  const known = new Set(append?.files?.map(({ name }) => name));
  const last = [...known].sort().at(-1) ?? '';
  const late = hasCursor ? undefined : read.loaded?.find(({ name }) => !known.has(name) && name < last);
  if (late)
    doubts.push(
      `${late.name} has come after ${last}, so its rows replace those of that file. To keep the newer rows, set "source.cursor".`,
    );
  return doubts;
}
