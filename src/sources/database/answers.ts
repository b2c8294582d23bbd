// The forms in which a database's catalog answers.
import { toFault } from '../../support/errors.js';
import type { ListedTable, Session } from './dialect.js';

/** `sql` gives each table's schema and name; and the session's own schema, where it sees other databases too. */
export async function listTables(session: Session, sql: string): Promise<ListedTable[]> {
  return (await session.rows(sql)).map(([schema, name, current]) => ({
    schema: schema ?? '',
    name: name ?? '',
    isOwn: !current || schema === current,
  }));
}

/** Undefined where the database refuses, and asking again would not help. */
export function unlessRefused<T>(answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) => {
    if (toFault(error).kind !== 'lasting') throw error;
    return undefined;
  });
}
