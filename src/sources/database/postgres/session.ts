import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { ParquetryError, toFault, topicOf } from '../../../support/errors.js';
import { at } from '../../../support/lists.js';
import type { Connection } from '../../connection.js';
import type { ReadContext } from '../../context.js';
import type { DatabaseColumn, Hazards, Refusal, Selection, Session, Snapshot } from '../dialect.js';
import { evenBounds, rangeConditions, selectSql } from '../statements.js';
import { treeOf } from './catalog.js';
import type { Field } from './columns.js';
import { blameColumn } from './encoding.js';
import type { PostgresLink, Row } from './link.js';
import { FIRST_USER_OID } from './row-hash.js';
import { BEGIN, LEFT_LOCKS, LOCKED_TABLES, SETTINGS } from './statements.js';
import { storedAs } from './types.js';

/** The first version that reads a range of pages without scanning the whole table. */
const TID_RANGE_VERSION = 140_000;

const CLOSE_MS = 200;

/** Every statement runs in a transaction, whose settings end with it. So nothing of ours stays on a pooled connection. */
export class PostgresSession implements Session {
  readonly #connection: Connection;
  readonly #link: PostgresLink;
  readonly needs: Session['needs'];
  /** By id and modifier. These never change, so they serve the session's next table too. */
  readonly #builtInTypes = new Map<string, Row>();
  /** In a `snapshot`, a statement that fails does not end the transaction. */
  #state: 'new' | 'transaction' | 'snapshot' | 'idle' | 'closed' = 'new';
  /** What the snapshot was opened for. Its fields cannot change while that lasts. */
  #locked: { from: string; fields: Field[]; hasPolicies?: boolean } | undefined;

  constructor(connection: Connection, link: PostgresLink) {
    this.#connection = connection;
    this.#link = link;
    this.needs = link.needs;
  }

  rows(sql: string): Promise<Row[]> {
    return this.#inTransaction(() => this.#link.rows(sql));
  }

  async describe(from: string): Promise<DatabaseColumn[]> {
    const fields = this.#locked?.from === from ? this.#locked.fields : await this.#fieldsOf(from);
    if (fields.length === 0) throw new ParquetryError('it has no columns.');
    const keys = fields.map(({ dataTypeID, dataTypeModifier }) => `${dataTypeID} ${dataTypeModifier}`);
    const known = keys.map((key) => this.#builtInTypes.get(key));
    const types = known.every((type) => type !== undefined) ? known : await this.#describeTypes(fields);
    return fields.map(({ name, dataTypeID, dataTypeModifier }, place) => {
      const [printed, isArray, typeName] = at(types, place);
      if (dataTypeID < FIRST_USER_OID) this.#builtInTypes.set(at(keys, place), at(types, place));
      return { name, from: printed ?? '', ...storedAs(typeName ?? '', dataTypeModifier, isArray === 't') };
    });
  }

  #fieldsOf(from: string): Promise<Field[]> {
    return this.#inTransaction(() => this.#link.fields(`SELECT * FROM ${from} LIMIT 0`));
  }

  #describeTypes(fields: readonly Field[]): Promise<Row[]> {
    return this.rows(`
      SELECT format_type(f.id, f.modifier), e.oid IS NOT NULL,
        CASE WHEN coalesce(e.typnamespace, t.typnamespace) = 'pg_catalog'::regnamespace THEN coalesce(e.typname, t.typname) END
      FROM (VALUES ${fields.map((field, place) => `(${place}, ${field.dataTypeID}::oid, ${field.dataTypeModifier})`).join(', ')})
        f(place, id, modifier)
      JOIN pg_type t ON t.oid = f.id
      LEFT JOIN pg_type e ON e.typarray = t.oid AND e.typdelim = ','
      ORDER BY f.place`);
  }

  openInstant(): Promise<{ name: string } | Refusal> {
    return this.#beginShared([]);
  }

  async #beginShared(statements: string[]): Promise<{ name: string } | Refusal> {
    try {
      return { name: String((await this.#begin(statements, ['pg_export_snapshot()']))[0]) };
    } catch (error) {
      const { kind, message } = toFault(error);
      if (kind !== 'lasting') throw error;
      await this.#rollBack();
      return { refusal: message };
    }
  }

  async openSnapshot(from: string, earlier?: string): Promise<Snapshot> {
    const joined = earlier && (await this.#beginShared([`SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(earlier)}`]));
    const opened = joined && 'name' in joined ? { name: earlier } : await this.#beginShared([]);
    if ('refusal' in opened) return opened;
    const { name } = opened;
    // This locks the tables. One that was truncated and refilled while we waited would look empty to the snapshot.
    const fields = await this.#fieldsOf(from);
    const [[isReplaced, hasPolicies] = []] = await this.#link.script('SAVEPOINT attempt', LOCKED_TABLES);
    this.#state = 'snapshot';
    this.#locked = { from, fields, hasPolicies: hasPolicies === 't' };
    if (isReplaced === 't') throw new ParquetryError('it was replaced as the read began', 'stale');
    return { name, from };
  }

  async findHazards(selection: Selection, _: unknown, hasOwnSql: boolean): Promise<Hazards> {
    if (this.#locked?.hasPolicies === false && !hasOwnSql) return { warnings: [] };
    // With row security off, the server refuses just those statements that a policy would apply to.
    await this.rows("SELECT set_config('row_security', 'off', true)");
    const refusal = await this.rows(selectSql('1', selection, '1 = 0')).then(() => undefined, toFault);
    await this.rows("SELECT set_config('row_security', 'on', true)");
    if (!refusal) return { warnings: [] };
    if (refusal.kind !== 'lasting') throw new ParquetryError(refusal.message, refusal.kind);
    const table = /"[^"]+"/.exec(refusal.message)?.[0] ?? 'the table';
    const warning = `row-level security applies to ${table}, so rows that its policies hide from this user are not copied. To copy all rows, give the user BYPASSRLS.`;
    return { warnings: [warning], hidesRows: true };
  }

  async automaticCut(table: string, count: number): Promise<string[]> {
    // A range of page numbers applies to each partition of a partitioned table.
    const [row] = await this.rows(`
      ${treeOf(table)}
      SELECT max(pg_relation_size(id)) / current_setting('block_size')::int FROM tree JOIN pg_class ON pg_class.oid = id
      HAVING bool_and(relkind IN ('r', 'm', 'p')) AND current_setting('server_version_num')::int >= ${TID_RANGE_VERSION}`);
    const pages = evenBounds(Number(row?.[0] ?? 0), count);
    return rangeConditions(
      'ctid',
      pages.map((page) => `'(${page},0)'`),
    );
  }

  async *batches(sql: string, context: ReadContext): ReturnType<Session['batches']> {
    await this.#beginIfNeeded();
    try {
      yield* this.#link.batches(sql, context);
    } catch (error) {
      if (topicOf(error) !== 'encoding') throw error;
      await this.#rollBack();
      throw await blameColumn(this, sql, context.columns, error);
    }
  }

  async reset(): Promise<boolean> {
    [this.#state, this.#locked] = ['idle', undefined];
    return this.#link.script('ROLLBACK', LEFT_LOCKS).then(
      (locks) => locks.length === 0,
      () => false,
    );
  }

  async close(): Promise<void> {
    const isOpen = this.#state === 'transaction' || this.#state === 'snapshot';
    this.#state = 'closed';
    // A pooler drops a connection that is left in a transaction. A statement that is still running is not waited for.
    if (isOpen)
      await Promise.race([this.#link.script('ROLLBACK').catch(() => undefined), sleep(CLOSE_MS, 0, { ref: false })]);
    await this.#link.close();
  }

  async joinSnapshot(snapshot: string): Promise<void> {
    // The server cannot see this deadlock: a waiting ALTER blocks us, and waits for the driver, which waits for us.
    const patience = "set_config('lock_timeout', '10s', true)";
    await this.#begin([`SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(snapshot)}`], [patience]).catch(
      (error: unknown) => {
        const { kind, message } = toFault(error);
        throw kind === 'lasting' ? new ParquetryError(`the snapshot is gone (${message})`, 'stale') : error;
      },
    );
  }

  async #beginIfNeeded(): Promise<void> {
    if (this.#state === 'new' || this.#state === 'idle') await this.#begin([], []);
  }

  /** Starts a transaction with `statements`, and gives the `values`. A connection that died while idle is replaced. */
  async #begin(statements: string[], values: string[]): Promise<Row> {
    const wasIdle = this.#state === 'idle';
    const schema = new URL(this.#connection.location).searchParams.get('currentSchema');
    const path = schema ? [`set_config('search_path', ${pg.escapeLiteral(schema)}, true)`] : [];
    const script = [BEGIN, ...statements, `SELECT ${[...values, ...path, SETTINGS].join(', ')}`];
    this.#state = 'transaction';
    try {
      return at(await this.#link.script(...script), 0);
    } catch (error) {
      if (!wasIdle || this.#state !== 'transaction' || toFault(error).kind !== 'passing') throw error;
      await this.#link.reopen();
      // It may have been closed meanwhile.
      if (this.#state !== 'transaction') await this.close();
      return at(await this.#link.script(...script), 0);
    }
  }

  /** A refused statement would otherwise leave the transaction unusable. */
  async #rollBack(): Promise<void> {
    const statement = this.#state === 'snapshot' ? 'ROLLBACK TO attempt' : 'ROLLBACK';
    if (this.#state === 'transaction') this.#state = 'new';
    await this.#link.script(statement).catch(() => undefined);
  }

  async #inTransaction<T>(statement: () => Promise<T>): Promise<T> {
    await this.#beginIfNeeded();
    try {
      return await statement();
    } catch (error) {
      await this.#rollBack();
      throw error;
    }
  }
}
