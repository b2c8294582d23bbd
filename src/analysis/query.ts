import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBTypeId } from '@duckdb/node-api';
import { openTarget, type Target } from '../storage/target.js';
import { about } from '../support/errors.js';
import { retry } from '../support/retry.js';
import { assertStillCurrent, findTable, publishedFiles, settledManifest, tableNames } from '../table/catalog.js';
import { Engine, withEngine } from '../table/engine.js';
import { createViewSql } from '../table/layout.js';
import type { Manifest } from '../table/manifest.js';
import { referencedTables } from '../table/syntax.js';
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
  return withQueryResult(sql, options, async ({ columns, chunks }) => {
    const objects: Record<string, Value>[] = [];
    for await (const rows of chunks) {
      for (const row of rows)
        objects.push(Object.fromEntries(columns.map(({ name }, index) => [name, row[index] ?? null])));
    }
    return objects;
  });
}

/** @internal */
export function withQueryResult<T>(
  sql: string,
  options: QueryOptions,
  use: (result: QueryResult) => Promise<T>,
): Promise<T> {
  const target = openTarget(options.target);
  return withEngine(Engine.open({ spill: join(tmpdir(), `parquetry-${randomUUID()}`) }), async (engine) => {
    const names = await tablesNeeded(sql, target, engine);
    // A publish in mid-query could mix old files with new ones, so the query is then run again.
    const result = await retry({ on: 'passing' }, async () => {
      const manifests: Manifest[] = [];
      for (const name of names) manifests.push(await settledManifest(target, name));
      try {
        for (const manifest of manifests) {
          await about(`the table "${manifest.table}"`, () =>
            engine.run(createViewSql(publishedFiles(target, manifest))),
          );
        }
        return await engine.result(sql);
      } finally {
        await assertStillCurrent(target, manifests);
      }
    });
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
    return use({ columns, rowCount: result.rowCount, chunks: chunks() });
  });
}

/** As a double, the float 0.1 would print as 0.10000000149011612. */
function shortestFloat<T>(value: T): T | number {
  if (typeof value !== 'number') return value;
  return (
    [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits))).find((short) => Math.fround(short) === value) ??
    value
  );
}

/** The tables that a SELECT names. Any other statement, such as SHOW TABLES, may need them all. */
async function tablesNeeded(sql: string, target: Target, engine: Engine): Promise<string[]> {
  const referenced = await referencedTables(engine, sql).catch(() => []);
  if (referenced.length === 0 || /information_schema|duckdb_/i.test(sql)) return tableNames(target.final);
  const known = (await tableNames(target.final)).map((name) => name.toLowerCase());
  // A name with a dot or a slash that is no table is a file, which DuckDB reads by itself.
  return Promise.all(
    referenced.filter((name) => known.includes(name) || !/[./]/.test(name)).map((name) => findTable(target, name)),
  );
}
