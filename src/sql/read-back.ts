import { Physical } from '../columns/kinds.js';
import { gatherTyped } from '../columns/row-buffer.js';
import { addHashes, hashRows, hasSecondHash } from '../columns/row-hashes.js';
import { scalarOf } from '../columns/scalars.js';
import { allRows } from '../columns/series.js';
import { leavesOf, type TypeNode, typeTree } from '../columns/tree.js';
import type { Column } from '../columns/types/stored-types.js';
import { about, ParquetryError } from '../support/errors.js';
import { MEGABYTE } from '../support/format.js';
import { quoteName, quoteText } from '../support/quoting.js';
import type { Engine } from './engine.js';
import { ROW_NUMBER, readParquet } from './fragments.js';
import { streamBatches } from './results.js';

/** The time that DuckDB takes over lists within lists doubles with each level. */
const MOST_LAMBDAS = 6;
const HELD_BYTES = 32 * MEGABYTE;

/** What a file should hold, going by the values from before they were encoded. */
export interface Expected {
  path: string;
  columns: readonly Column[];
  rows: number;
  /** The sum of the rows' hashes, which counts their positions if `isOrdered`. */
  hash: bigint;
  isOrdered?: boolean;
}

/** Has DuckDB, which shares no code with the encoder, read every value. A wrong encoder must fail the run. */
export function assertReadsBack(engine: Engine, expected: Expected): Promise<void> {
  return about(`${expected.path} could not be read back as it was written`, async () => {
    const isDeep = expected.columns.some(({ type }) =>
      leavesOf(typeTree(type)).some(({ repetition }) => repetition > MOST_LAMBDAS),
    );
    const { rows, hash } = isDeep ? { rows: expected.rows, hash: undefined } : await hashInSql(engine, expected);
    if (rows !== expected.rows) throw new ParquetryError(`it should have ${expected.rows} rows, but ${rows} were read`);
    if (hash === expected.hash || (await hashOurselves(engine, expected)) === expected.hash) return;
    throw new ParquetryError(
      'its values read back otherwise than they were written. Check the disk and the memory; if it happens again, it is a bug of ours.',
    );
  });
}

/** The quick way to the sum. It equals ours for as long as DuckDB hashes as version 2.0 does. */
export async function hashInSql(
  engine: Engine,
  { path, columns, isOrdered }: Expected,
): Promise<{ rows: number; hash: bigint }> {
  const [result] = await engine.rows<[bigint, bigint | null]>(
    `SELECT count(*), sum(${rowHashSql(columns, isOrdered ? ROW_NUMBER : '1')}) FROM ${readParquet([path])}`,
  );
  return { rows: Number(result?.[0]), hash: addHashes([result?.[1] ?? 0n]) };
}

export function rowHashSql(columns: readonly Column[], first = '1'): string {
  return `hash(hash(${first}, ${columns.flatMap(({ name, type }) => termsOf(quoteName(name), typeTree(type)))}))`;
}

/** The slow way, which holds whatever hash function DuckDB has. `condition` chooses the `rows` rows that count. */
export async function hashOurselves(
  engine: Engine,
  { path, columns, rows, isOrdered }: Omit<Expected, 'hash'>,
  condition = 'true',
): Promise<bigint> {
  const types = columns.map(({ type }) => type);
  const batches = streamBatches(engine, { sql: `FROM ${readParquet([path])} WHERE ${condition}`, types, rows });
  let [total, firstRow] = [0n, 0];
  for await (const { columns: held, rowCount, pool } of gatherTyped(batches, types, HELD_BYTES)) {
    total += hashRows(held, rowCount, pool, isOrdered ? firstRow : undefined)(allRows(rowCount, pool));
    firstRow += rowCount;
  }
  return addHashes([total]);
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
  return [`len(${list})`, `list_transform(${list}, lambda item: hash(1, ${terms}))`];
}
