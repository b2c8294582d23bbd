import type { Connection, FieldPacket } from 'mysql2';
import type { ParquetryError } from '../../../support/errors.js';
import type { Batch, ReadContext } from '../../source.js';
import type { DatabaseColumn, Session, Snapshot } from '../dialect.js';
import { type Cell, cellText, rowBatches } from '../rows.js';
import { explain } from './errors.js';
import { gather, join } from './gathering.js';
import { storedAs } from './types.js';

export class MysqlSession implements Session {
  readonly #connection: Connection;
  /** Set while a result is streaming, to which the driver does not pass a broken connection's error. */
  #onError: ((error: unknown) => void) | undefined;
  #isStreaming = false;

  constructor(connection: Connection) {
    this.#connection = connection;
    connection.on('error', (error) => this.#onError?.(error));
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
    return rowBatches(this.#pages(sql), context);
  }

  async close(): Promise<void> {
    // A polite end waits for the running statement.
    if (this.#isStreaming) this.#connection.destroy();
    else this.#connection.end(() => undefined);
  }

  /** The rows of each read from the socket. The driver's own stream would report an end after an error. */
  async *#pages(sql: string): AsyncGenerator<Cell[][]> {
    let page: Cell[][] = [];
    let failure: ParquetryError | undefined;
    let wake = (): void => undefined;
    this.#isStreaming = true;
    this.#onError = (error) => {
      failure ??= explain(error);
      wake();
    };
    this.#connection
      .query(sql)
      .on('result', (row) => {
        if (page.push(row as unknown as Cell[]) === 1) wake();
      })
      .on('error', this.#onError)
      .on('end', () => {
        this.#isStreaming = false;
        wake();
      });
    while (!failure && (this.#isStreaming || page.length > 0)) {
      if (page.length === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      const full = page;
      page = [];
      this.#connection.pause();
      yield full;
      this.#connection.resume();
    }
    if (failure) throw failure;
  }

  #query(sql: string): Promise<[rows: unknown, fields: FieldPacket[]]> {
    return new Promise((resolve, reject) => {
      this.#connection.query(sql, (error, rows, fields) => (error ? reject(explain(error)) : resolve([rows, fields])));
    });
  }
}
