import { about } from '../../support/errors.js';
import { enclose } from '../../table/sql.js';
import type { PlanContext, Source, SourcePlan } from '../source.js';
import { ALL_ROWS, cutIntoParts } from './chunks.js';
import { type Connection, connectionShares } from './connection.js';
import { type Dialect, loadDialect, type Session } from './dialect.js';
import type { DatabaseSettings } from './settings.js';
import { fromClause, hintCondition, type Selection, selectSql } from './statements.js';

interface Shared {
  connection: Connection;
  /** The SELECT list. */
  list: string;
  selection: Selection;
  snapshot: string | undefined;
}

type Work = { condition?: string | undefined };

export const source: Source<DatabaseSettings, Shared, Work> = {
  async plan(settings, context) {
    const connection = context.connections[settings.connection];
    if (!connection) throw new Error(`the connection "${settings.connection}" was not checked`);
    const dialect = await loadDialect(connection.kind);
    const session = await connect(dialect, connection, context);
    const close = (): Promise<void> => {
      context.signal.removeEventListener('abort', close);
      return session.close();
    };
    context.signal.addEventListener('abort', close);
    try {
      const plan = await planChunks(settings, connection, dialect, session, context);
      if (!plan.shared.snapshot) await close();
      return { ...plan, close };
    } catch (error) {
      await close();
      throw error;
    }
  },

  async *read({ connection, list, selection, snapshot }, { condition }, context) {
    const session = await connect(await loadDialect(connection.kind), connection, context);
    try {
      yield* session.batches(selectSql(list, selection, condition), snapshot, context);
    } finally {
      await session.close();
    }
  },

  async decoder({ connection }) {
    return (await loadDialect(connection.kind)).decode;
  },
};

function connect(dialect: Dialect, connection: Connection, { engine }: Pick<PlanContext, 'engine'>): Promise<Session> {
  return about(`cannot connect to "${connection.name}" (${connection.location})`, () =>
    dialect.connect(connection, engine),
  );
}

async function planChunks(
  settings: DatabaseSettings,
  connection: Connection,
  dialect: Dialect,
  session: Session,
  { hints, workers }: PlanContext,
): Promise<SourcePlan<Shared, Work>> {
  const from = fromClause(settings, dialect);
  const subject = settings.table ? 'source.table' : 'source.query';
  const opened = await about(subject, () => session.openSnapshot(from));
  const columns = await about(subject, () => session.describe(from));
  const where = settings.where && enclose(settings.where);
  if (where) await about('source.where', () => session.rows(selectSql('1', { from, conditions: [where, '1 = 0'] })));
  const conditions = [where, ...hints.map((hint) => hintCondition(hint, columns, dialect))].flatMap((sql) => sql ?? []);
  const selection = { from, conditions };

  // With one connection, none is left to hold a snapshot; but one statement is a snapshot by itself.
  const single = connection.maxConnections === 1;
  const snapshot = 'name' in opened && !single ? opened.name : undefined;
  const readers = Math.min(workers, connectionShares(connection).tasks);
  const cut = await cutIntoParts(settings, { session, dialect, selection, columns, readers, hasSnapshot: !!snapshot });
  const parts = single ? [ALL_ROWS] : cut.parts;
  const warnings = [...cut.warnings];
  if ('refusal' in opened && parts.length > 1) {
    warnings.push(
      `the chunks share no snapshot, so rows that change during the run may be missed or doubled: ${opened.refusal}`,
    );
  }

  const list = columns.map(({ name }) => dialect.quoteName(name)).join(', ');
  const trust = snapshot ? 'exact' : parts.length > 1 ? 'moving' : 'estimate';
  return {
    columns,
    shared: { connection, list, selection, snapshot },
    chunks: parts.map(({ label, condition, rows }) => ({
      label,
      work: { condition },
      rows: snapshot ? rows : undefined,
      sql: selectSql('*', selection, condition),
    })),
    total: cut.rows === undefined ? undefined : { rows: cut.rows, trust },
    warnings,
  };
}
