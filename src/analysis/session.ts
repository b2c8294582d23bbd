import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Engine, type EngineLimits, withEngine } from '../sql/engine.js';
import { referencedTables } from '../sql/syntax.js';
import { createViewSql } from '../sql/tables.js';
import { openTarget, type Target } from '../storage/target.js';
import { about } from '../support/errors.js';
import { quoteName } from '../support/quoting.js';
import { retry } from '../support/retry.js';
import { assertStillCurrent, findTable, publishedFiles, settledManifest, tableNames } from '../table/catalog.js';
import type { Manifest } from '../table/manifest.js';
import { REJECTS, rejectsTable } from '../table/rejects.js';

/** An engine in which a target's tables can be named. */
export class Session {
  readonly target: Target;
  readonly engine: Engine;
  /** The views that stand for published tables, in lower case. */
  readonly #views = new Set<string>();

  constructor(target: Target, engine: Engine) {
    this.target = target;
    this.engine = engine;
  }

  static async with<T>(
    folder: string | undefined,
    work: (session: Session) => Promise<T>,
    limits: EngineLimits = {},
  ): Promise<T> {
    const target = openTarget(folder);
    const opening = Engine.open({ ...limits, spill: join(tmpdir(), `parquetry-${randomUUID()}`) });
    return withEngine(opening, (engine) => work(new Session(target, engine)));
  }

  /** Runs `work` with the tables that `sql` names. A publish in its midst could mix old files with new, so it is then run again. */
  async over<T>(sql: string, work: () => Promise<T>): Promise<T> {
    const { target, engine } = this;
    const names = await this.#tablesNeeded(sql);
    if (sql.toLowerCase().includes(REJECTS)) await engine.run(createViewSql(await rejectsTable(target)));
    return retry({ on: 'passing' }, async () => {
      const manifests: Manifest[] = [];
      for (const name of names) manifests.push(await settledManifest(target, name));
      try {
        for (const manifest of manifests) {
          this.#views.add(manifest.table.toLowerCase());
          await about(`the table "${manifest.table}"`, () =>
            engine.run(createViewSql(publishedFiles(target, manifest))),
          );
        }
        return await work();
      } finally {
        await assertStillCurrent(target, manifests);
      }
    });
  }

  /** Copies a table into memory as it is now, in place of its files. Gives its rows. */
  async cache(name: string): Promise<number> {
    const { target, engine } = this;
    const table = await findTable(target, name);
    await retry({ on: 'passing' }, async () => {
      const manifest = await settledManifest(target, table);
      const { query } = publishedFiles(target, manifest);
      if (this.#views.delete(table.toLowerCase())) await engine.run(`DROP VIEW IF EXISTS ${quoteName(table)}`);
      await engine
        .run(`CREATE OR REPLACE TEMP TABLE ${quoteName(table)} AS ${query}`)
        .finally(() => assertStillCurrent(target, [manifest]));
    });
    return engine.count(`SELECT count(*) FROM ${quoteName(table)}`);
  }

  /** The tables and views that the user made or cached in this session, in lower case. */
  async #ownNames(): Promise<string[]> {
    const names = async (sql: string): Promise<string[]> => (await this.engine.rows<[string]>(sql)).flat();
    const views = await names('SELECT lower(view_name) FROM duckdb_views() WHERE NOT internal');
    return [
      ...(await names('SELECT lower(table_name) FROM duckdb_tables()')),
      ...views.filter((name) => !this.#views.has(name)),
    ];
  }

  /** The tables that a SELECT names. Any other statement, such as SHOW TABLES, may need them all. */
  async #tablesNeeded(sql: string): Promise<string[]> {
    const { target, engine } = this;
    const referenced = await referencedTables(engine, sql).catch(() => []);
    const [published, own] = [await tableNames(target.final), await this.#ownNames()];
    const isOurs = (name: string): boolean => name !== REJECTS && !own.includes(name.toLowerCase());
    if (referenced.length === 0 || /information_schema|duckdb_/i.test(sql)) return published.filter(isOurs);
    const known = published.map((name) => name.toLowerCase());
    // A name with a dot or a slash that is no table is a file, which DuckDB reads by itself.
    const wanted = referenced.filter((name) => isOurs(name) && (known.includes(name) || !/[./]/.test(name)));
    return Promise.all(wanted.map((name) => findTable(target, name)));
  }
}
