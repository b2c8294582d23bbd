// Which columns each expression of a SELECT list reads. DuckDB's binder says, so stars and aliases mean what they do to it.

import type { Column } from '../columns/types/stored-types.js';
import { quoteText } from '../support/quoting.js';
import type { Engine } from './engine.js';
import { emptyQuery } from './fragments.js';
import { periodFor } from './periods.js';
import { descendants, type SyntaxNode, syntaxNodes } from './syntax.js';

/** Functions that may give another result for the same arguments. A test holds this against DuckDB's own list. */
export const VOLATILE = [
  ...['random', 'setseed', 'uuid', 'uuidv4', 'uuidv7', 'gen_random_uuid', 'nextval', 'currval', 'setval'],
  ...['sleep_ms', 'write_log', 'stats', 'vector_type'],
  ...['current_query', 'current_query_id', 'current_connection_id', 'current_transaction_id'],
];

/** These give one result within a query, and another tomorrow. Some are written with no brackets. */
const CLOCKS =
  /^(now|today|age|ago|(get_)?current_(local)?(date|time|timestamp)|localtime(stamp)?|transaction_timestamp)$/;

/** Any other table function may read a file. */
const PLAIN_TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];

/** The name of something in a query that may make it give other rows from the same tables. */
export async function findUnsteady(engine: Engine, sql: string): Promise<string | undefined> {
  for (const node of await syntaxNodes(engine, sql)) {
    const called = node.type === 'TABLE_FUNCTION' ? (node.function as typeof node).function_name : undefined;
    if (called && !PLAIN_TABLE_FUNCTIONS.includes(String(called).toLowerCase())) return `${called}()`;
    if (node.sample) return 'a sample';
    const [column] = Array.isArray(node.column_names) ? node.column_names : [];
    if (/^(current_|local)/i.test(column) && CLOCKS.test(column.toLowerCase())) return column;
    const name = String(node.function_name).toLowerCase();
    if (VOLATILE.includes(name) || CLOCKS.test(name)) return `${name}()`;
  }
  return undefined;
}

/** A last column, by which each result is matched with its row. */
export const PLACE = '__parquetry_place';

export interface Dependency {
  /** Its position among the list's results, which `*` makes PLACE one of. */
  output: number;
  /** Positions of columns. */
  inputs: number[];
  /** For each input: the seconds of a period whose timestamps all give the same result, or 0. */
  periods: number[];
  /** Whether the result is its one input, untouched. */
  isCopy: boolean;
  isVolatile: boolean;
}

interface PlanNode {
  type: string;
  children?: PlanNode[];
  expressions?: SyntaxNode[];
}

/** One for each column of the result. Undefined where the list is more than a projection, as with a subquery, or computes with PLACE. */
export async function findDependencies(
  engine: Engine,
  list: string,
  columns: readonly Column[],
): Promise<Dependency[] | undefined> {
  const sql = quoteText(`SELECT ${list} FROM (${emptyQuery([...columns, { name: PLACE, type: 'BIGINT' }])})`);
  const [row] = await engine
    .rows<[string]>(`SELECT json_serialize_plan(${sql}, skip_null := true, skip_default := true)::VARCHAR`)
    .catch(() => []);
  const plan: PlanNode | undefined = JSON.parse(row?.[0] ?? '{}').plans?.[0];
  if (!plan || outline(plan) !== 'PROJECTION(PROJECTION(FILTER(DUMMY_SCAN())))') return undefined;

  const outputs = (plan.expressions ?? []).map((expression, output): Dependency => {
    const parts = [...descendants(expression)];
    // A lambda's parameters look like columns, which costs only speed.
    const references = parts.filter(isReference).map(positionOf);
    const inputs = [...new Set(references)]
      .filter((index) => index <= columns.length)
      .sort((one, other) => one - other);
    return {
      output,
      inputs,
      periods: inputs.map((position) => shortestPeriod(parts, position, columns[position])),
      isCopy: isReference(expression),
      isVolatile: parts.some(({ path }) => Array.isArray(path) && VOLATILE.includes(path.at(-1))),
    };
  });
  const readsPlace = ({ inputs }: Dependency): boolean => inputs.includes(columns.length);
  if (outputs.some((output) => readsPlace(output) && !output.isCopy)) return undefined;
  return outputs.filter((output) => !readsPlace(output));
}

/**
 * The shortest period by which any part of an expression reads a column. Each period divides the longer ones, and 0 is none.
 * A column that a lambda uses is an argument of the lambda's function, so it has none.
 */
function shortestPeriod(parts: readonly SyntaxNode[], position: number, column: Column | undefined): number {
  const isColumn = (node: SyntaxNode): boolean => isReference(node) && positionOf(node) === position;
  const periods = parts.flatMap((part) =>
    ((part.children ?? []) as SyntaxNode[]).filter(isColumn).map(() => periodFor(part, column?.type ?? '')),
  );
  // Some nodes, such as CASE, keep what they read in other places than `children`.
  return periods.length === parts.filter(isColumn).length ? Math.min(...periods) : 0;
}

function isReference(node: SyntaxNode): boolean {
  return node.expression_class === 'BOUND_REF';
}

function positionOf({ index = 0 }: SyntaxNode): number {
  return Number(index);
}

function outline({ type, children = [] }: PlanNode): string {
  return `${type.replace('LOGICAL_', '')}(${children.map(outline)})`;
}
