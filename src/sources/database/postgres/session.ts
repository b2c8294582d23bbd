import pg from 'pg';
import type { Batch } from '../../../columns/batch.js';
import { ParquetryError, toFault } from '../../../support/errors.js';
import { at } from '../../../support/lists.js';
import type { ReadContext } from '../../context.js';
import type { DatabaseColumn, Session, Snapshot } from '../dialect.js';
import { evenBounds, rangeConditions } from '../statements.js';
import { copyBatches } from './copy.js';
import { explain } from './errors.js';
import { storedAs } from './types.js';

const BEGIN_SNAPSHOT = 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY';

/** The first version that reads a range of pages without scanning the whole table. */
const TID_RANGE_VERSION = 140_000;

const FIRST_USER_OID = 16_384;

/** Tables that this session has locked, and that were emptied, rewritten or swapped since its snapshot. */
const REPLACED_TABLES = `
  SELECT 1 FROM pg_locks l LEFT JOIN pg_class c ON c.oid = l.relation
  WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation'
    AND (c.oid IS NULL OR c.relfilenode <> 0 AND c.relfilenode <> pg_relation_filenode(c.oid))`;

/** A rollback undoes settings too. These are what a function in a view or a condition could leave beyond it. */
const RESET = 'ROLLBACK; DEALLOCATE ALL; SELECT pg_advisory_unlock_all()';

type Row = (string | null)[];

export class PostgresSession implements Session {
  readonly #client: pg.Client;
  /** By id and modifier. These never change, so they serve the session's next table too. */
  readonly #builtInTypes = new Map<string, Row>();
  #inSnapshot = false;
  /** What the snapshot was opened for. Its fields cannot change while that lasts. */
  #locked: { from: string; fields: pg.FieldDef[] } | undefined;
  /** Whether all that it has run since it logged in, or was reset, can be rolled back. */
  #isUndoable = false;

  constructor(client: pg.Client) {
    this.#client = client;
    // A connection that breaks while idle fails its next statement, which is where it is reported.
    client.on('error', () => undefined);
  }

  async rows(sql: string): Promise<Row[]> {
    try {
      return (await this.#query(sql)).rows;
    } catch (error) {
      // A refused statement would otherwise end the transaction, and the snapshot with it.
      if (this.#inSnapshot) await this.#query('ROLLBACK TO attempt').catch(() => undefined);
      throw error;
    }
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

  async #fieldsOf(from: string): Promise<pg.FieldDef[]> {
    return (await this.#query(`SELECT * FROM ${from} LIMIT 0`)).fields;
  }

  #describeTypes(fields: readonly pg.FieldDef[]): Promise<Row[]> {
    return this.rows(`
      SELECT format_type(f.id, f.modifier), e.oid IS NOT NULL,
        CASE WHEN coalesce(e.typnamespace, t.typnamespace) = 'pg_catalog'::regnamespace THEN coalesce(e.typname, t.typname) END
      FROM (VALUES ${fields.map((field, place) => `(${place}, ${field.dataTypeID}::oid, ${field.dataTypeModifier})`).join(', ')})
        f(place, id, modifier)
      JOIN pg_type t ON t.oid = f.id
      LEFT JOIN pg_type e ON e.typarray = t.oid AND e.typdelim = ','
      ORDER BY f.place`);
  }

  async openSnapshot(from: string): Promise<Snapshot> {
    let name: string;
    try {
      name = String((await this.#script(BEGIN_SNAPSHOT, 'SELECT pg_export_snapshot()'))[0]?.[0]);
    } catch (error) {
      const { kind, message } = toFault(error);
      if (kind !== 'lasting') throw error;
      await this.#query('ROLLBACK');
      return { refusal: message };
    }
    // This locks the tables. One that was truncated and refilled while we waited would look empty to the snapshot.
    this.#locked = { from, fields: await this.#fieldsOf(from) };
    this.#inSnapshot = true;
    this.#isUndoable = true;
    if ((await this.#script('SAVEPOINT attempt', REPLACED_TABLES)).length > 0)
      throw new ParquetryError('it was replaced as the read began', 'stale');
    return { name, from };
  }

  async automaticCut(table: string, count: number): Promise<string[]> {
    // A range of page numbers applies to each partition of a partitioned table.
    const [row] = await this.rows(`
      WITH RECURSIVE tree(id) AS (
        SELECT ${pg.escapeLiteral(table)}::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id
      )
      SELECT max(pg_relation_size(id)) / current_setting('block_size')::int FROM tree JOIN pg_class ON pg_class.oid = id
      HAVING bool_and(relkind IN ('r', 'm', 'p')) AND current_setting('server_version_num')::int >= ${TID_RANGE_VERSION}`);
    const pages = evenBounds(Number(row?.[0] ?? 0), count);
    return rangeConditions(
      'ctid',
      pages.map((page) => `'(${page},0)'`),
    );
  }

  batches(sql: string, context: ReadContext): AsyncIterable<Batch> {
    return copyBatches(this.#client, sql, context);
  }

  async reset(): Promise<boolean> {
    if (!this.#isUndoable) return false;
    this.#inSnapshot = false;
    this.#locked = undefined;
    this.#isUndoable = false;
    return this.#client.query(RESET).then(
      () => true,
      () => false,
    );
  }

  async close(): Promise<void> {
    await this.#client.end().catch(() => undefined);
  }

  async joinSnapshot(snapshot: string): Promise<void> {
    // The server cannot see this deadlock: a waiting ALTER blocks us, and waits for the driver, which waits for us.
    const patience = "SET lock_timeout = '10s'";
    await this.#script(BEGIN_SNAPSHOT, `SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(snapshot)}`, patience).catch(
      (error: unknown) => {
        const { kind, message } = toFault(error);
        throw kind === 'lasting' ? new ParquetryError(`the snapshot is gone (${message})`, 'stale') : error;
      },
    );
    this.#isUndoable = true;
  }

  /** Runs statements of our own in one round trip, and gives the last one's rows. */
  async #script(...statements: [string, string, ...string[]]): Promise<Row[]> {
    try {
      const results: unknown = await this.#client.query({ text: statements.join('; '), rowMode: 'array' });
      // The driver's types do not know that it gives a result for each statement.
      return at(results as pg.QueryArrayResult<Row>[], statements.length - 1).rows;
    } catch (error) {
      throw explain(error);
    }
  }

  async #query(text: string): Promise<pg.QueryArrayResult<Row>> {
    // The extended protocol takes one statement, so a `;` in a user's condition cannot start another.
    const query = { text, rowMode: 'array', queryMode: 'extended' } as const;
    try {
      return await this.#client.query<Row>(query);
    } catch (error) {
      throw explain(error);
    }
  }
}
