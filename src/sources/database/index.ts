import type { Engine } from '../../sql/engine.js';
import { about } from '../../support/errors.js';
import type { Connection } from '../connection.js';
import type { PlanContext, ReadContext } from '../context.js';
import type { Source } from '../source.js';
import { compare } from './changes.js';
import type { Session } from './dialect.js';
import { loadDialect } from './dialects.js';
import { Logins } from './logins.js';
import { planChunks, type Shared, type Work } from './plan.js';
import { keepSession, takeSession } from './pool.js';
import type { DatabaseSettings } from './settings.js';
import { selectSql } from './statements.js';

/** By run and connection. */
const loginsOfRuns = new WeakMap<AbortSignal, Map<string, Logins>>();

export const source: Source<DatabaseSettings, Shared, Work> = {
  async plan(settings, context) {
    const { connections, keepsSessions } = context.database;
    const connection = connections[settings.connection];
    if (!connection) throw new Error(`the connection "${settings.connection}" was not checked`);
    const { signal } = context;
    const session = (keepsSessions && takeSession(connection)) || (await connectInTurn(connection, context));
    const stop = (): Promise<void> => session.close();
    signal.addEventListener('abort', stop);
    let ending: Promise<void> | undefined;
    // Only once, since the session may be another job's afterwards.
    const end = (isKept: boolean): Promise<void> => {
      ending ??= (isKept ? keepSession(connection, session) : stop()).finally(() =>
        signal.removeEventListener('abort', stop),
      );
      return ending;
    };
    try {
      const plan = await planChunks(
        settings,
        { connection, dialect: await loadDialect(connection.kind), session },
        context,
      );
      const close = (): Promise<void> => end(plan.shared.keepsSessions);
      if (!plan.shared.snapshot) await close();
      return { ...plan, close };
    } catch (error) {
      await end(false);
      throw error;
    }
  },

  async *read(shared, { condition, seat, countsTotal }, context) {
    const { connection, list, selection, snapshot, keepsSessions } = shared;
    const session = (keepsSessions && takeSession(connection)) || (await connect(connection, context.engine));
    let isRead = false;
    try {
      if (snapshot) await session.joinSnapshot?.(snapshot, seat);
      if (countsTotal) context.reportTotal(Number((await session.rows(selectSql('count(*)', selection)))[0]?.[0]));
      const changed = await compareInTask(shared, session, context);
      yield* session.batches(selectSql(list, selection, condition, changed), context);
      isRead = true;
    } finally {
      await (isRead && keepsSessions ? keepSession(connection, session) : session.close());
    }
  },

  async decoder({ connection }) {
    return (await loadDialect(connection.kind)).decode;
  },
};

/** Gives the condition for the rows that have changed, in a transaction in which they can then be read. */
async function compareInTask(
  { comparison, connection, selection }: Shared,
  session: Session,
  context: ReadContext,
): Promise<string | undefined> {
  if (!comparison) return undefined;
  await session.beginTransaction?.();
  const reader = { session, dialect: await loadDialect(connection.kind), engine: context.engine, selection };
  const { changes, condition, rows, warnings } = await compare(comparison, reader);
  for (const warning of warnings) context.warn(warning);
  if (changes) context.reportChanges(changes);
  if (rows !== undefined) context.reportTotal(rows);
  return condition;
}

export function connect(connection: Connection, engine: Engine): Promise<Session> {
  return about(`cannot connect to "${connection.name}" (${connection.location.replace(/\?.*/, '')})`, async () =>
    (await loadDialect(connection.kind)).connect(connection, engine),
  );
}

function connectInTurn(connection: Connection, { engine, signal }: PlanContext): Promise<Session> {
  const ofRun = loginsOfRuns.get(signal) ?? new Map<string, Logins>();
  const logins = ofRun.get(connection.name) ?? new Logins();
  loginsOfRuns.set(signal, ofRun.set(connection.name, logins));
  return logins.inTurn(() => connect(connection, engine));
}
