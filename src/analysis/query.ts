import { DuckDBTypeId } from '@duckdb/node-api';
import { Session } from './session.js';
import { exactValue, type Value } from './values.js';

export interface QueryOptions {
  /** The folder that the tables were published in; `target` by default. */
  target?: string | undefined;
}

/** @internal */
export interface QueryResult {
  columns: { name: string; isNumber: boolean }[];
  rowCount: number;
  chunks: AsyncIterable<Value[][]>;
}

/** Runs DuckDB SQL over the published tables. Values are as in `parquetry query --format json`. */
export function query(sql: string, options: QueryOptions = {}): Promise<Record<string, Value>[]> {
  return Session.with(options.target, async (session) => {
    const { columns, chunks } = await queryResult(session, sql);
    const objects: Record<string, Value>[] = [];
    for await (const rows of chunks) {
      for (const row of rows)
        objects.push(Object.fromEntries(columns.map(({ name }, index) => [name, row[index] ?? null])));
    }
    return objects;
  });
}

/** @internal */
export async function queryResult(session: Session, sql: string): Promise<QueryResult> {
  const result = await session.over(sql, () => session.engine.result(sql));
  const types = result.columnTypes().map(({ typeId }) => DuckDBTypeId[typeId]);
  async function* chunks(): AsyncGenerator<Value[][]> {
    for await (const chunk of result) {
      yield chunk
        .getRows()
        .map((row) => row.map((value, index) => exactValue(types[index] === 'FLOAT' ? shortestFloat(value) : value)));
    }
  }
  const columns = result
    .deduplicatedColumnNames()
    .map((name, index) => ({ name, isNumber: /INT$|INTEGER|DECIMAL|FLOAT|DOUBLE/.test(types[index] ?? '') }));
  return { columns, rowCount: result.rowCount, chunks: chunks() };
}

/** As a double, the float 0.1 would print as 0.10000000149011612. */
function shortestFloat<T>(value: T): T | number {
  if (typeof value !== 'number') return value;
  return (
    [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits))).find((short) => Math.fround(short) === value) ??
    value
  );
}
