import { parseText } from '../columns/types/reading.js';
import { type Column, findColumn, TEXT } from '../columns/types/stored-types.js';
import type { Engine } from '../sql/engine.js';
import { ParquetryError } from '../support/errors.js';
import { excerpt } from '../support/format.js';
import { quoteName, quoteText } from '../support/quoting.js';
import { type Layout, partitionColumns } from './layout.js';
import { type PartitionValues, storedPartitionSql } from './partition-folders.js';

/** The values of one partition column that a run covers: a list, or an inclusive range. */
export type ValueRule = (string | null)[] | { min?: string | undefined; max?: string | undefined };

/** A job's `partitions`: the rows that it reads, and the part of the table that it may change. */
export type Scope = Record<string, ValueRule>;

const NUMBER = /^-?\d+(\.\d+)?$/;
const WIDE_NUMBER = 'DECIMAL(38,10)';

export function ruleValues(rule: ValueRule): string[] {
  return (Array.isArray(rule) ? rule : [rule.min, rule.max]).filter((value) => typeof value === 'string');
}

export function isNumericRule(rule: ValueRule): boolean {
  return ruleValues(rule).every((value) => NUMBER.test(value));
}

/** A rule as a condition in any SQL, given the column and a way to write a value. */
export function ruleCondition(column: string, rule: ValueRule, literal: (value: string) => string): string {
  if (!Array.isArray(rule)) {
    const bounds = [rule.min && `${column} >= ${literal(rule.min)}`, rule.max && `${column} <= ${literal(rule.max)}`];
    return `(${bounds.filter(Boolean).join(' AND ')})`;
  }
  const values = ruleValues(rule).map(literal);
  const choices = [
    values.length > 0 && `${column} IN (${values.join(', ')})`,
    rule.includes(null) && `${column} IS NULL`,
  ];
  return `(${choices.filter(Boolean).join(' OR ')})`;
}

/** The scope as a DuckDB condition on the table's columns; undefined for the whole table. */
export function scopeCondition(scope: Scope, columns: readonly Column[]): string | undefined {
  const conditions = Object.entries(scope).map(([key, rule]) => {
    const { name, type } = findColumn(columns, key, 'partitions');
    const stored = type === TEXT ? storedPartitionSql(quoteName(name)) : quoteName(name);
    // As text, 999 would come after 2023.
    if (type === TEXT && !Array.isArray(rule) && isNumericRule(rule)) {
      return ruleCondition(`TRY_CAST(${stored} AS ${WIDE_NUMBER})`, rule, (value) => value);
    }
    return ruleCondition(stored, rule, (value) => `CAST(${quoteText(value)} AS ${type})`);
  });
  return conditions.length > 0 ? conditions.join(' AND ') : undefined;
}

/** Refuses a value that its column could not hold, and a range that holds none. */
export async function assertScopeFits(engine: Engine, scope: Scope, layout: Layout): Promise<void> {
  for (const [key, rule] of Object.entries(scope)) {
    const { name, type } = findColumn(layout.columns, key, 'partitions');
    for (const value of ruleValues(rule)) {
      const reading = parseText(quoteText(value), type);
      if (reading.misfit && (await engine.count(`SELECT (${reading.misfit(reading.value)})::INTEGER`))) {
        throw new ParquetryError(
          `partitions: ${excerpt(value)} is no value of "${name}", which is ${type}. Correct it, or set "types".`,
          'lasting',
          'types',
        );
      }
    }
    if (Array.isArray(rule) || rule.min === undefined) continue;
    const covered = await inScope(engine, { [key]: rule }, { ...layout, partitionBy: [name] }, [
      { values: [rule.min] },
    ]);
    if (covered.length === 0) throw new ParquetryError(`partitions: the min of "${name}" is above its max. Swap them.`);
  }
}

/** The partitions, or files, that the scope covers, by the same condition that filters the rows. */
export async function inScope<Item extends { values: PartitionValues }>(
  engine: Engine,
  scope: Scope,
  layout: Layout,
  items: readonly Item[],
): Promise<Item[]> {
  const condition = scopeCondition(scope, layout.columns);
  if (!condition || items.length === 0) return [...items];
  const columns = partitionColumns(layout).map(({ name, type }, level) => {
    const values = quoteText(JSON.stringify(items.map((item) => item.values[level])));
    return `CAST(unnest(from_json(${values}, '["VARCHAR"]')) AS ${type}) AS ${quoteName(name)}`;
  });
  const [result] = await engine.rows<[boolean[]]>(`
    SELECT list((${condition}) IS TRUE ORDER BY __parquetry_position)
    FROM (SELECT unnest(range(${items.length})) AS __parquetry_position, ${columns.join(', ')})`);
  return items.filter((_, index) => result?.[0][index]);
}
