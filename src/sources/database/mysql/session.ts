import type { Connection, FieldPacket } from 'mysql2';
import type { Batch } from '../../../columns/batch.js';
import type { ReadContext } from '../../context.js';
import type { DatabaseColumn, Session, Snapshot } from '../dialect.js';
import { type Cell, cellText } from '../rows.js';
import { explain } from './errors.js';
import { resultBatches } from './result.js';
import { gather, join } from './shared-snapshot.js';
import { storedAs } from './types.js';

export class MysqlSession implements Session {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
    // A connection that breaks fails its statement, or the next, which is where it is reported.
    connection.on('error', () => undefined);
  }

  async rows(sql: string): Promise<(string | null)[][]> {
    const [rows] = await this.#query(sql);
    return Array.isArray(rows) ? rows.map((row: Cell[]) => row.map(cellText)) : [];
  }

  async describe(from: string): Promise<DatabaseColumn[]> {
    const [, fields] = await this.#query(`SELECT * FROM ${from} LIMIT 0`);
    return fields.map((field) => ({ name: field.name, ...storedAs(field) }));
  }

  async openSnapshot(from: string): Promise<Snapshot> {
    if (from.startsWith('(')) return { refusal: 'a query cannot be locked. Make it a view.' };
    const definition = (await this.rows(`SHOW CREATE TABLE ${from}`).catch(() => []))[0]?.[1];
    const engine = /^\) ENGINE=(MyISAM|MRG_MyISAM|Aria|MEMORY|CSV|ARCHIVE)\b/im.exec(definition ?? '')?.[1];
    return engine
      ? { refusal: `${engine} tables have no snapshots.` }
      : { gather: (readers) => gather(this, from, readers) };
  }

  joinSnapshot(name: string, seat: number): Promise<void> {
    return join(this, name, seat);
  }

  /** InnoDB stores rows in the order of their primary key. */
  async automaticCut(table: string): Promise<string[] | { key: string }> {
    const keys = await this.rows(`SHOW KEYS FROM ${table} WHERE Seq_in_index = 1`);
    const key = (keys.find(([, , index]) => index === 'PRIMARY') ?? keys[0])?.[4];
    return key ? { key } : [];
  }

  batches(sql: string, context: ReadContext): AsyncIterable<Batch> {
    return resultBatches(this.#connection, sql, context);
  }

  async close(): Promise<void> {
    this.#connection.end(() => undefined);
  }

  #query(sql: string): Promise<[rows: unknown, fields: FieldPacket[]]> {
    return new Promise((resolve, reject) => {
      this.#connection.query(sql, (error, rows, fields) => (error ? reject(explain(error)) : resolve([rows, fields])));
    });
  }
}
