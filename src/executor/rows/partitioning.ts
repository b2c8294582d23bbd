import type { JobSpec } from '../../bus/messages.js';
import { dealRows } from '../../columns/groups.js';
import { onlyLeaf, type Rows, type Series, textAt } from '../../columns/series.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { PLACE } from '../../sql/dependencies.js';
import { evaluateGroups, type SqlWorkspace } from '../../sql/evaluate.js';
import { ROW_NUMBER } from '../../sql/fragments.js';
import { at } from '../../support/lists.js';
import { quoteName } from '../../support/quoting.js';
import { assertFewPartitions } from '../../table/limits.js';
import type { PartitionValues } from '../../table/partition-folders.js';

export interface PartitionRows {
  values: PartitionValues;
  rows: Rows;
}

/** Sorts rows of the table's columns into partitions, and leaves out those beyond the job's `partitions`. */
export async function partitionRows(
  workspace: SqlWorkspace,
  { layout, scope = 'true' }: JobSpec,
  columns: readonly Series[],
  rows: Rows,
): Promise<PartitionRows[]> {
  const names = layout.partitionBy;
  if (rows.length === 0) return [];
  if (names.length === 0) return [{ values: [], rows }];

  const texts = names.map((name) => `CAST(${quoteName(name)} AS VARCHAR)`);
  const { groups, results } = await evaluateGroups(
    workspace,
    {
      inputs: names.map((name) =>
        at(
          columns,
          layout.columns.findIndex((column) => column.name === name),
        ),
      ),
      query: (relation) =>
        `SELECT ${PLACE}, CASE WHEN ${scope} THEN 'in scope' END, ${texts.join(', ')} FROM (SELECT *, ${ROW_NUMBER} FROM ${relation}) keys(${names.map(quoteName)}, ${PLACE})`,
      types: [TEXT, ...names.map(() => TEXT)],
    },
    rows,
  );

  // Several groups may be one partition, as 1.5 and 1.50 are.
  const leaves = results.map(onlyLeaf);
  const partitions = new Map<string, { index: number; values: PartitionValues }>();
  const partitionOfGroup = groups.firsts.map((_, group) => {
    const [inScope, ...values] = leaves.map((leaf) => textAt(leaf, group));
    if (!inScope) return -1;
    const key = JSON.stringify(values);
    const partition = partitions.get(key) ?? { index: partitions.size, values };
    assertFewPartitions(partitions.set(key, partition).size);
    return partition.index;
  });
  const dealt = dealRows(rows, groups.ofRow, partitionOfGroup, partitions.size, workspace.pool);
  return [...partitions.values()].map(({ index, values }) => ({ values, rows: at(dealt, index) }));
}
