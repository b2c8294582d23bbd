import { ParquetryError } from '../support/errors.js';
import { quoteText } from '../support/quoting.js';
import type { Engine } from './engine.js';

export type SyntaxNode = Record<string, unknown>;

/** Every node of a SELECT statement, as DuckDB's own parser sees it. */
export async function syntaxNodes(engine: Engine, sql: string): Promise<SyntaxNode[]> {
  const [row] = await engine.rows<[string]>(`SELECT json_serialize_sql(${quoteText(sql)})::VARCHAR`);
  const tree: { error: boolean; error_message?: string; statements?: unknown[] } = JSON.parse(row?.[0] ?? '{}');
  if (tree.error && !tree.error_message?.includes('Only SELECT'))
    throw new ParquetryError(`${tree.error_message}. Correct the SQL.`);
  if (tree.statements?.length !== 1) {
    throw new ParquetryError('this must be one SELECT statement (in which a PIVOT lists its values with IN).');
  }
  return [...descendants(tree.statements)];
}

/** The tables that a query reads, apart from those that it defines itself with WITH. */
export async function referencedTables(engine: Engine, sql: string): Promise<string[]> {
  const [statement] = await syntaxNodes(engine, sql);
  return [...new Set(freeNames(statement, new Set()))];
}

export function* descendants(value: unknown): Generator<SyntaxNode> {
  if (typeof value !== 'object' || value === null) return;
  if (!Array.isArray(value)) yield value as SyntaxNode;
  for (const child of Object.values(value)) yield* descendants(child);
}

function* freeNames(value: unknown, outer: ReadonlySet<string>): Generator<string> {
  if (typeof value !== 'object' || value === null) return;
  const { cte_map: withClause, ...node } = value as SyntaxNode;
  const defined = new Set(outer);
  if (node.type === 'RECURSIVE_CTE_NODE') defined.add(String(node.cte_name).toLowerCase());
  // In `WITH t AS (FROM t)`, the inner name is still the table's.
  for (const { key, value: body } of (withClause as { map: { key: string; value: unknown }[] } | undefined)?.map ??
    []) {
    yield* freeNames(body, defined);
    defined.add(key.toLowerCase());
  }
  if (node.type === 'BASE_TABLE') {
    const name = String(node.table_name).toLowerCase();
    if (!defined.has(name)) yield name;
  }
  for (const child of Object.values(node)) yield* freeNames(child, defined);
}
