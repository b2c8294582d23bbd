import type { Engine } from '../../table/engine.js';
import type { Batch, Decoder, ReadContext, SourceColumn } from '../source.js';
import type { Connection, DatabaseKind } from './connection.js';

/** What differs between databases. Everything else about the source is shared. */
export interface Dialect {
  connect(connection: Connection, engine: Engine): Promise<Session>;
  quoteName(name: string): string;
  quoteText(text: string): string;
  /** What a name with no quotes means. */
  foldName(name: string): string;
  /** A value, as `Session.rows` gave it, written so that the column can be compared with it. */
  literal(column: DatabaseColumn, value: string): string;
  /** SQL for a random number from 0 up to 1. */
  random: string;
  decode: Decoder;
}

export interface DatabaseColumn extends SourceColumn {
  /** How the database compares it. Anything else has none. */
  family?: 'number' | 'text' | 'date' | undefined;
}

/** One connection, which only reads. Its errors say whether trying again could help. */
export interface Session {
  describe(from: string): Promise<DatabaseColumn[]>;
  /** A small result, as text. */
  rows(sql: string): Promise<(string | null)[][]>;
  /**
   * Makes later statements see one instant of `from`. Gives a name by which other sessions
   * see that instant too for as long as this one is open, or the reason why they cannot.
   */
  openSnapshot(from: string): Promise<{ name: string } | { refusal: string }>;
  /** Conditions that cut a table into about `count` parts by where its rows are stored; none for a view. */
  physicalRanges(table: string, count: number): Promise<string[]>;
  /** All rows of a SELECT, as of a snapshot if one is named. */
  batches(sql: string, snapshot: string | undefined, context: ReadContext): AsyncIterable<Batch>;
  /** Ends any running statement. Never fails, and can be called twice. */
  close(): Promise<void>;
}

const DIALECTS: Record<DatabaseKind, () => Promise<{ dialect: Dialect }>> = {
  postgres: () => import('./postgres/index.js'),
  duckdb: () => import('./duckdb/index.js'),
};

export async function loadDialect(kind: DatabaseKind): Promise<Dialect> {
  return (await DIALECTS[kind]()).dialect;
}
