import { existsSync } from 'node:fs';
import type { Target } from '../../storage/target.js';
import { formatAge, toMilliseconds } from '../../support/duration.js';
import { toFault } from '../../support/errors.js';
import { byCause } from '../../support/format.js';
import { at, groupBy } from '../../support/lists.js';
import { tableNames } from '../../table/catalog.js';
import { readManifest, totals } from '../../table/manifest.js';
import { type Outcome, Outcomes } from './outcomes.js';

export interface TableHealth {
  name: string;
  /** Null for a table that has no copy in the target. */
  rows: number | null;
  /** When a run last found it to be up to date, or made it so. */
  lastSuccess: string | null;
  lastRun: Outcome | null;
}

export interface Health {
  status: 'ok' | 'failed';
  /** Sentences, each about the tables that share a cause, or about the whole target. */
  problems: string[];
  tables: TableHealth[];
}

/** It writes nothing. `maxAge` is a text like `26h`. */
export async function readHealth(target: Target, maxAge?: string, outcomes = new Outcomes(target)): Promise<Health> {
  const starts = await outcomes.starts();
  // A table that is on S3 alone, or that never published, counts for as long as its job file has it.
  const started = starts.filter(({ error }) => !error);
  const current = [...groupBy(started, ({ jobFile }) => jobFile).values()].map((runs) => at(runs, 0));
  const listed = current.flatMap(({ jobs, leftOut = [] }) => [...jobs, ...leftOut]);
  const published = new Set(await tableNames(target.final));
  const [tables, problems]: [TableHealth[], string[]] = [[], []];
  for (const name of [...new Set([...published, ...listed])].sort()) {
    const { last = null, good } = await outcomes.latest(name, starts);
    const manifest = await readManifest(target.final, name).catch(
      (error: unknown) => void problems.push(`${name}: ${toFault(error).message}`),
    );
    if (!last && !published.has(name)) continue;
    // The journals may have been trimmed. A run that published here may yet have failed to upload.
    const lastSuccess = good?.endedAt ?? (manifest && manifest.run !== last?.run ? manifest.publishedAt : null);
    tables.push({ name, rows: manifest ? totals(manifest.partitions).rows : null, lastSuccess, lastRun: last });
  }
  const isSkipped = ({ lastRun }: TableHealth): number => Number(lastRun?.status === 'skipped');
  const troubled = tables
    .toSorted((one, other) => isSkipped(one) - isSkipped(other))
    .map((table) => ({ name: table.name, error: problemOf(table, maxAge) }));
  problems.push(...byCause(troubled.filter(({ error }) => error)));
  const [newest] = starts;
  if (newest?.error && !tables.some(({ lastRun }) => lastRun?.run === newest.run))
    problems.push(`the last run could not start: ${newest.error}`);
  if (tables.length === 0)
    problems.push(existsSync(target.root) ? `${target.root} has no table.` : missingTarget(target));
  return { status: problems.length > 0 ? 'failed' : 'ok', problems, tables };
}

export function missingTarget({ root }: Target): string {
  return `${root} does not exist. Run a job first, or check --target.`;
}

function problemOf({ lastSuccess, lastRun }: TableHealth, maxAge: string | undefined): string | null {
  if (lastRun && lastRun.status !== 'ok')
    return `${lastRun.status === 'failed' ? 'the last run failed' : 'not updated'}: ${lastRun.error}`;
  const age = Date.now() - Date.parse(lastSuccess ?? '');
  const isStale = maxAge && age > toMilliseconds(maxAge);
  return isStale ? `the data is ${formatAge(age)} old, which is more than ${maxAge}.` : null;
}
