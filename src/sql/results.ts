import type { DuckDBResult } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import type { Batch } from '../columns/batch.js';
import { Pool } from '../columns/memory.js';
import { typeTree } from '../columns/tree.js';
import { ParquetryError } from '../support/errors.js';
import { formatNumber } from '../support/format.js';
import { noteGarbage } from '../support/garbage.js';
import type { Engine } from './engine.js';
import { enclose } from './fragments.js';
import { vectorCells } from './vectors.js';

/** DuckDB makes room for so many values in each vector. */
const VECTOR_BYTES = 2048 * 16;

export const ROW_BY_ROW =
  'Check that "lookups", "filter" and "select" give one result for each row, and the same one each time.';

/** A query whose columns have these stored types, and the number of rows that it must give. */
export interface TypedQuery {
  sql: string;
  types: readonly string[];
  rows: number;
}

/** Streams a query's rows. It has a connection of its own, so it sees no temporary table, and the engine stays free. */
export async function* streamBatches(engine: Engine, query: TypedQuery): AsyncGenerator<Batch> {
  const own = engine.fork();
  try {
    const rows = yield* batchesOf(await own.stream(exactSql(query)), query.types);
    if (rows === query.rows) return;
    // A stream ends quietly at an error, which shows when the query runs again.
    await own.run(`SELECT max(hash(result)) FROM (${exactSql(query)}) result`);
    throw wrongCount(rows, query);
  } finally {
    own.close();
  }
}

/** The same for a result that fits in memory. */
export async function* resultBatches(engine: Engine, query: TypedQuery): AsyncGenerator<Batch> {
  const rows = yield* batchesOf(await engine.result(exactSql(query)), query.types);
  if (rows !== query.rows) throw wrongCount(rows, query);
}

/** Vectors are read as raw memory, so their types must be sure. */
function exactSql({ sql, types }: TypedQuery): string {
  return `SELECT ${types.map((type, index) => `CAST(#${index + 1} AS ${type})`).join(', ')} FROM ${enclose(sql)}`;
}

function wrongCount(rows: number, query: TypedQuery): ParquetryError {
  return new ParquetryError(
    `the rows do not add up: ${formatNumber(query.rows)} went into SQL, and ${formatNumber(rows)} came out. ${ROW_BY_ROW}`,
  );
}

/** Ends with the number of rows. */
async function* batchesOf(result: DuckDBResult, types: readonly string[]): AsyncGenerator<Batch, number> {
  const nodes = types.map(typeTree);
  const spellings = types.map(() => 'stored' as const);
  const pool = new Pool();
  let total = 0;
  try {
    for (let found = await result.fetchChunk(); found?.rowCount; found = await result.fetchChunk()) {
      const { chunk, rowCount: rows } = found;
      const leaves = nodes.flatMap((node, index) =>
        vectorCells(duckdb.data_chunk_get_vector(chunk, index), node, rows, pool),
      );
      total += found.rowCount;
      yield { rows, spellings, leaves };
      noteGarbage(Math.max(pool.bytes, VECTOR_BYTES * leaves.length), 'vectors');
      pool.release();
    }
    return total;
  } finally {
    pool.release();
  }
}
