import type pg from 'pg';
import type { Connection } from '../../connection.js';
import type { Link } from '../dialect.js';
import type { Field } from './columns.js';
import { logIn } from './connect.js';
import { explain } from './errors.js';
import { resultBatches } from './result.js';

export type Row = (string | null)[];

/** What a session needs of a driver, which is ours or the vendor's jar. */
export interface PostgresLink extends Omit<Link, 'describe'> {
  fields(sql: string): Promise<Field[]>;
  /** Runs statements of our own, and gives the last one's rows. */
  script(...statements: string[]): Promise<Row[]>;
  /** Replaces a connection that has died. */
  reopen(): Promise<void>;
}

export async function openLink(connection: Connection): Promise<PostgresLink> {
  let client = await logIn(connection);
  const close = (): Promise<void> => client.end().catch(() => undefined);
  const fail = (error: unknown): never => {
    throw explain(error);
  };
  function query(text: string): Promise<pg.QueryArrayResult<Row>> {
    // The extended protocol takes one statement, so a `;` in a user's condition cannot start another.
    const statement = { text, rowMode: 'array', queryMode: 'extended' } as const;
    return client.query<Row>(statement).catch(fail);
  }
  return {
    rows: async (sql) => (await query(sql)).rows,
    fields: async (sql) => (await query(sql)).fields,
    async script(...statements) {
      const results = await client.query<Row>({ text: statements.join('; '), rowMode: 'array' }).catch(fail);
      // The driver's types do not know that it gives a result for each statement of this one round trip.
      return [results].flat().at(-1)?.rows ?? [];
    },
    batches: (sql, context) => resultBatches(client, sql, context),
    async reopen() {
      await close();
      client = await logIn(connection);
    },
    close,
  };
}
