import { Physical } from '../columns/kinds.js';
import { addHashes, hasSecondHash } from '../columns/row-hashes.js';
import { scalarOf } from '../columns/scalars.js';
import { type TypeNode, typeTree } from '../columns/tree.js';
import type { Engine } from '../table/engine.js';
import { quoteName, quoteText, readParquet } from '../table/sql.js';
import type { Column } from '../table/types.js';

/**
 * Has DuckDB, which shares no code with the encoder, read every value of a file. The sum equals that of
 * columns/row-hashes.ts for as long as DuckDB hashes as version 2.0 does.
 */
export async function readBack(
  engine: Engine,
  path: string,
  columns: readonly Column[],
): Promise<{ rows: number; hash: bigint }> {
  const terms = columns.flatMap(({ name, type }) => termsOf(quoteName(name), typeTree(type)));
  const [result] = await engine.rows<[bigint, bigint | null]>(
    `SELECT count(*), sum(${hashOf(terms)}) FROM ${readParquet([path])}`,
  );
  return { rows: Number(result?.[0]), hash: addHashes([result?.[1] ?? 0n]) };
}

function hashOf(terms: readonly string[]): string {
  return `hash(hash(1, ${terms.join(', ')}))`;
}

/** DuckDB hashes some unequal values alike: 0 and -0.0, wide decimals 0 and -1, an empty list and NULL. */
function termsOf(value: string, node: TypeNode): string[] {
  if (node.is === 'scalar') {
    const { physical } = scalarOf(node.type);
    return hasSecondHash(physical) ? [value, physical === Physical.Wide ? `-${value}` : `signbit(${value})`] : [value];
  }
  if (node.is === 'struct') {
    const fields = node.fields.flatMap((field) =>
      termsOf(`struct_extract(${value}, ${quoteText(field.name)})`, field.node),
    );
    return [`${value} IS NULL`, ...fields];
  }
  const [list, terms] =
    node.is === 'list'
      ? [value, termsOf('item', node.item)]
      : [`map_entries(${value})`, [...termsOf("item['key']", node.key), ...termsOf("item['value']", node.value)]];
  return [`len(${list})`, `list_transform(${list}, lambda item: ${hashOf(terms)})`];
}
