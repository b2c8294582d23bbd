// Applies a job's lookups, filter and select to rows that are held in memory.
import { rowsWithValue } from '../columns/groups.js';
import { onlyLeaf, type Rows, type Series } from '../columns/series.js';
import { convertValue } from '../columns/types/reading.js';
import type { Column } from '../columns/types/stored-types.js';
import { at, groupBy, sum } from '../support/lists.js';
import { quoteName, quoteText } from '../support/quoting.js';
import { type Dependency, PLACE } from './dependencies.js';
import { type Expression, evaluate, rawColumn, type SqlWorkspace } from './evaluate.js';
import { enclose, ROW_NUMBER } from './fragments.js';
import { lookUp } from './lookups.js';
import type { SqlTable } from './tables.js';
import type { Transform } from './transform.js';

/** Expressions that read the same columns share a query. Past so many queries, all share one. */
const MOST_QUERIES = 12;

/** Gives the table's columns, and the rows that the filter keeps. With no rows, it gives no columns. */
export async function transformRows(
  workspace: SqlWorkspace,
  transform: Transform,
  tables: readonly SqlTable[],
  source: readonly Series[],
  given: Rows,
): Promise<{ columns: Series[]; rows: Rows }> {
  if (given.length === 0) return { columns: [], rows: given };
  const columns = [...source];
  for (const lookup of transform.lookups) columns.push(...(await lookUp(workspace, lookup, tables, columns, given)));

  let rows = given;
  if (transform.filter) {
    const verdicts = await evaluate(workspace, filterExpression(transform.filter, transform.inputs, columns), rows);
    rows = rowsWithValue(onlyLeaf(at(verdicts, 0)), rows, true, workspace.pool);
  }
  if (rows.length === 0) return { columns: [], rows };
  if (!transform.select) return { columns, rows };

  const selected: Series[] = [];
  for (const [position, { isCopy, inputs }] of transform.select.dependencies?.entries() ?? []) {
    if (isCopy) selected[position] = at(columns, at(inputs, 0));
  }
  // DuckDB would make a join of a long IN list, and run that in every query, whether or not its column was handed over.
  await workspace.engine.result("SET disabled_optimizers = 'in_clause'");
  for (const positions of queriesOf(transform.select.dependencies, transform.columns.length)) {
    const results = await evaluate(workspace, selectExpression(transform, transform.select, positions, columns), rows);
    for (const [index, position] of positions.entries()) selected[position] = at(results, index);
  }
  await workspace.engine.result('RESET disabled_optimizers');
  return { columns: selected, rows };
}

/** About how many columns its queries read and make. */
export function columnsInSql({ lookups, filter, select, inputs }: Transform): number {
  if ((filter && !filter.dependency) || (select && !select.dependencies)) return inputs.length;
  const computed = [filter?.dependency ?? [], select?.dependencies?.filter(({ isCopy }) => !isCopy) ?? []].flat();
  return sum(computed, (one) => one.inputs.length + 1) + sum(lookups, (one) => one.keys.length + one.columns.length);
}

/** The positions of the table's columns that each query computes. */
function queriesOf(dependencies: readonly Dependency[] | undefined, count: number): number[][] {
  const computed = Array.from({ length: count }, (_, position) => position).filter(
    (position) => !dependencies?.[position]?.isCopy,
  );
  const alike = groupBy(computed, (position) => {
    const { inputs, periods, isVolatile } = dependencies?.[position] ?? {};
    return `${inputs} ${periods?.map(Boolean)} ${isVolatile}`;
  });
  return alike.size > MOST_QUERIES ? [computed] : [...alike.values()];
}

/** True for a row that stays, and NULL for any other. */
function filterExpression(
  { condition, dependency }: NonNullable<Transform['filter']>,
  all: readonly Column[],
  columns: readonly Series[],
): Expression {
  const types = ['BOOLEAN'];
  if (dependency) {
    const { inputs, periods, isVolatile } = dependency;
    const query = (relation: string): string =>
      `SELECT ${PLACE}, CASE WHEN ${enclose(condition)} THEN true END FROM ${named(relation, inputs, all)}`;
    return { inputs: inputs.map((position) => at(columns, position)), periods, query, types, isVolatile };
  }
  return {
    ...everyColumn(all, columns),
    types,
    query: (relation, rows) => `SELECT range, stays FROM range(${rows})
      LEFT JOIN (SELECT ${ROW_NUMBER} AS place, true AS stays FROM ${relation} WHERE ${enclose(condition)}) ON place = range`,
  };
}

function selectExpression(
  { inputs: all, columns: table }: Transform,
  { list, from, dependencies }: NonNullable<Transform['select']>,
  positions: readonly number[],
  columns: readonly Series[],
): Expression {
  const types = positions.map((position) => at(table, position).type);
  const outputOf = (position: number): number => dependencies?.[position]?.output ?? position;
  const aliases = Array.from({ length: outputOf(table.length - 1) + 1 }, (_, output) => `s${output}`).join(', ');
  const stored = positions.map((position) => {
    const { name, type } = at(table, position);
    const { value, misfit } = convertValue(`s${outputOf(position)}`, at(from, position), type);
    const refusal = quoteText(`select: "${name}" has a value that ${type} cannot hold. Cast it to VARCHAR.`);
    return misfit ? `CASE WHEN ${misfit(value)} THEN error(${refusal}) ELSE ${value} END` : value;
  });
  if (!dependencies) {
    const query = (relation: string): string =>
      `SELECT place, ${stored.join(', ')} FROM (SELECT ${ROW_NUMBER}, ${list} FROM ${relation}) selected(place, ${aliases})`;
    return { ...everyColumn(all, columns), query, types };
  }
  const own = positions.map((position) => at(dependencies, position));
  const inputs = [...new Set(own.flatMap((dependency) => dependency.inputs))];
  return {
    inputs: inputs.map((position) => at(columns, position)),
    periods: inputs.map((position) =>
      Math.min(...own.flatMap((one) => one.periods[one.inputs.indexOf(position)] ?? [])),
    ),
    query: (relation) =>
      `SELECT place, ${stored.join(', ')} FROM (SELECT ${PLACE}, ${list} FROM ${named(relation, inputs, all)}) selected(place, ${aliases})`,
    types,
    isVolatile: own.some(({ isVolatile }) => isVolatile),
  };
}

/** For SQL that may read any column. */
function everyColumn(all: readonly Column[], columns: readonly Series[]): Omit<Expression, 'query' | 'types'> {
  return { inputs: columns, names: all.map(({ name }) => name), isVolatile: true };
}

/** All columns under their names, so that `*` means what it should. To read one that was not handed over is an error. */
function named(relation: string, inputs: readonly number[], all: readonly Column[]): string {
  const indexes = new Map(inputs.map((position, index) => [position, index]));
  const selected = all.map(({ name, type }, position) => {
    const index = indexes.get(position);
    const value = index === undefined ? `CAST(error('a column was read unexpectedly') AS ${type})` : rawColumn(index);
    return `${value} AS ${quoteName(name)}`;
  });
  return `(SELECT ${selected.join(', ')}, ${ROW_NUMBER} AS ${PLACE} FROM ${relation})`;
}
