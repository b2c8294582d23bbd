import { availableParallelism } from 'node:os';
import type { Engine } from '../../sql/engine.js';
import { referencedTables } from '../../sql/syntax.js';
import { createViewSql, type SqlTable } from '../../sql/tables.js';
import { about } from '../../support/errors.js';
import { decodeNative, nativeColumn, queryBatches } from '../relation.js';
import type { Source } from '../source.js';
import type { SqlSettings } from './settings.js';

export const source: Source<SqlSettings, { query: string; threads: number }, null> = {
  tables: ({ query }, engine) => about('source.query', () => referencedTables(engine, query)),

  async plan({ query }, { engine, tables, workers }) {
    await createViews(engine, tables);
    const columns = await about('source.query', () => engine.describe(query));
    return {
      columns: columns.map(nativeColumn),
      shared: { query, threads: workers },
      chunks: [{ label: 'the query', work: null, sql: query }],
      version: query,
      warnings: [],
    };
  },

  async *read({ query, threads }, _, context) {
    await createViews(context.engine, context.tables);
    // A query cannot be cut into tasks, so its one task takes more cores.
    await context.engine.run(`SET threads = ${Math.min(threads, availableParallelism())}`);
    yield* queryBatches(context.engine, query, context);
  },

  decoder: () => decodeNative,
};

async function createViews(engine: Engine, tables: readonly SqlTable[]): Promise<void> {
  for (const table of tables) await engine.run(createViewSql(table));
}
