import type { Connection, FieldPacket } from 'mysql2';
import type { Batch } from '../../../columns/batch.js';
import { counted } from '../../../support/format.js';
import type { ReadContext } from '../../context.js';
import type { DatabaseColumn, Hazards, Selection, Session, Snapshot } from '../dialect.js';
import { type Cell, cellText } from '../rows.js';
import { selectSql } from '../statements.js';
import { explain } from './errors.js';
import { resultBatches } from './result.js';
import { gather, join } from './shared-snapshot.js';
import { quoteName, storedAs } from './types.js';

/** Character sets in which the server converts every value that it can store. */
const LOSSLESS = /^(utf|ucs2|latin1$|binary)/;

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
      ? { refusal: `${engine} tables have no snapshots.`, hasNoTransactions: true }
      : { gather: (readers) => gather(this, from, readers) };
  }

  async beginTransaction(): Promise<void> {
    await this.rows('START TRANSACTION WITH CONSISTENT SNAPSHOT');
  }

  joinSnapshot(name: string, seat: number): Promise<void> {
    return join(this, name, seat);
  }

  /** InnoDB stores rows in the order of their primary key. */
  async automaticCut(table: string): Promise<string[] | { keys: string[] }> {
    const keys = await this.rows(`SHOW KEYS FROM ${table} WHERE Seq_in_index = 1`);
    const primary = keys.filter(([, , index]) => index === 'PRIMARY');
    return { keys: [...primary, ...keys].flatMap(([, , , , column]) => column ?? []) };
  }

  /** The server sends `?` for a byte that is no character of its column's character set, and says nothing. */
  async findHazards(selection: Selection, columns: readonly DatabaseColumn[]): Promise<Hazards> {
    const texts = columns.filter(({ from }) => from === 'text' || from === 'enum');
    if (texts.length === 0) return { warnings: [] };
    const asked = texts.map(({ name }) => `CHARSET(MAX(${quoteName(name)}))`);
    const [charsets = []] = await this.rows(selectSql(asked.join(', '), selection, '1 = 0'));
    const risky = texts.flatMap(({ name }, index) => {
      const charset = charsets[index] ?? '';
      return LOSSLESS.test(charset) ? [] : { name, charset };
    });
    if (risky.length === 0) return { warnings: [] };
    const marks = (text: string): string => `LENGTH(${text}) - LENGTH(REPLACE(${text}, '?', ''))`;
    const losses = risky.map(({ name }) => {
      const sent = `CAST(CONVERT(${quoteName(name)} USING utf8mb4) AS BINARY)`;
      return `count(CASE WHEN ${marks(sent)} > ${marks(`CAST(${quoteName(name)} AS BINARY)`)} THEN 1 END)`;
    });
    const [counts = []] = await this.rows(selectSql(losses.join(', '), selection));
    const warnings = risky.flatMap(({ name, charset }, index) =>
      Number(counts[index]) > 0
        ? `in ${counted(Number(counts[index]), 'row')}, "${name}" has bytes that are not valid ${charset}, and the server sends "?" for them. To keep them, read it in a "query" as CAST(${quoteName(name)} AS BINARY).`
        : [],
    );
    return { warnings };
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
