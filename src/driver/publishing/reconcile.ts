import type { Extracted } from '../../bus/messages.js';
import type { SourcePlan } from '../../sources/plan.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, formatNumber } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import type { JobContext } from '../context.js';

/** Holds the tasks' counts against the source's own. It gives a warning where the source may have changed meanwhile. */
export function assertAllRead(plan: SourcePlan, results: readonly Extracted[]): string[] {
  const records = sum(results, (result) => result.records);
  const differs = (part: string, expected: number, found: number): string =>
    `the source counted ${counted(expected, 'row')} in ${part}, and ${formatNumber(found)} were read`;
  const remedy = 'Check that its view, query and conditions give the same rows each time.';
  for (const [index, { rows, label }] of plan.chunks.entries()) {
    const found = at(results, index).records;
    if (rows !== undefined && rows !== found) throw new ParquetryError(`${differs(label, rows, found)}. ${remedy}`);
  }
  const reported = results.find((result) => result.total !== undefined)?.total;
  const total = reported === undefined ? plan.total : { rows: reported, trust: 'exact' };
  if (!total || total.trust === 'estimate' || total.rows === records) return [];
  if (total.trust === 'exact') throw new ParquetryError(`${differs('all', total.rows, records)}. ${remedy}`);
  return [`${differs('all', total.rows, records)}: it changed during the run.`];
}

/** Accounts for every record, and gives warnings. */
export function reconcile({ job, emit }: JobContext, plan: SourcePlan, results: readonly Extracted[]): string[] {
  const warnings = assertAllRead(plan, results);
  const records = sum(results, (result) => result.records);
  const rows = sum(results, ({ pieces }) => sum(pieces, (piece) => piece.rows));
  const filtered = sum(results, (result) => result.filtered);
  emit({ event: 'job:counted', records, rows, filtered, rejected: sum(results, (result) => result.rejected) });
  // Such a run reads only some rows, which may well all be left out.
  const isPartial = job.mode === 'merge' || job.refresh === 'changed';
  if (rows === 0 && filtered > 0 && !isPartial)
    warnings.push(`"filter" and "partitions" left out all ${counted(filtered, 'row')}.`);
  const outOfScope = sum(results, (result) => result.outOfScope);
  if (plan.appliesHints && outOfScope > 0) {
    warnings.push(
      `left out ${counted(outOfScope, 'row')} that the database matched to "partitions", but whose value is written otherwise: ` +
        'padded with spaces, in another case, or as 2023.0. List the value as it is stored, or set "types".',
    );
  }
  const nulled = sum(results, (result) => result.nulled);
  if (nulled > 0) {
    warnings.push(
      `in ${counted(nulled, 'row')}, a partition value is empty or spelt like Hive's default partition, and reads back as NULL.`,
    );
  }
  return warnings;
}
