import { isDeepStrictEqual } from 'node:util';
import { enclose } from '../../sql/fragments.js';
import { about } from '../../support/errors.js';
import type { Connection } from '../connection.js';
import type { PlanContext } from '../context.js';
import type { SourcePlan } from '../plan.js';
import { connectionNeeds } from './address.js';
import { ALL_ROWS, type Cut, cutIntoParts, mergeParts, type Part } from './chunks.js';
import { surveyCursor } from './cursor.js';
import type { Dialect, Selection, Session, Snapshot } from './dialect.js';
import type { DatabaseSettings } from './settings.js';
import { fromClause, hintCondition, selectSql } from './statements.js';
import { readerCount } from './turns.js';

/** A table that takes longer to count is large. */
const SLOW_MS = 40;

export interface Shared {
  connection: Connection;
  /** The SELECT list. */
  list: string;
  selection: Selection;
  snapshot: string | undefined;
  keepsSessions: boolean;
}

export interface Work {
  condition: string | undefined;
  seat: number;
  /** Set for one reader of a snapshot that the driver is not in. */
  countsTotal: boolean;
}

/** A cut may follow a random sample, so a resumed run takes the earlier one. */
interface Memo {
  snapshot: string;
  selection: Selection;
  cut: Cut;
}

export async function planChunks(
  settings: DatabaseSettings,
  { connection, dialect, session }: { connection: Connection; dialect: Dialect; session: Session },
  { workers, sample, expectManyTasks, database }: PlanContext,
): Promise<SourcePlan<Shared, Work>> {
  const { hints, restarted, resumed, keepsSessions } = database;
  const table = fromClause(settings, dialect);
  const subject = settings.table ? `source.table ${settings.table}` : 'source.query';
  const earlier = resumed as Memo | undefined;
  const offered = await about(subject, () => session.openSnapshot(table, earlier?.snapshot));
  const columns = await about(subject, () => session.describe(table));
  const readers = Math.min(workers, readerCount(connection));
  // One statement is a snapshot by itself: the way out when no connection is left to hold one, or a gathering failed.
  const single = connection.maxConnections === 1 || ('gather' in offered && (restarted || readers === 1));
  const held = 'name' in offered && !single ? offered : undefined;

  const selection: Selection = { from: held?.from ?? table, conditions: [] };
  if (settings.where) {
    selection.conditions.push(enclose(settings.where));
    await about('source.where', () => session.rows(selectSql('1', selection, '1 = 0')));
  }
  const hinted = hints.flatMap((hint) => hintCondition(hint, columns, dialect) ?? []);
  const unhinted = { ...selection, conditions: [...selection.conditions] };
  selection.conditions.push(...hinted);
  const survey = { session, dialect, table, selection, columns, readers, hasSnapshot: Boolean(held) };
  const cursor = settings.cursor
    ? await surveyCursor(settings.cursor, settings.check_cursor ?? true, database.cursor, survey)
    : undefined;
  if (cursor) selection.conditions.push(cursor.condition);
  const hazards = await session.findHazards?.(selection, columns, Boolean(settings.query || settings.where));

  const version = held?.isLasting ? held.name : undefined;
  const isResumed = version && version === earlier?.snapshot && isDeepStrictEqual(selection, earlier.selection);
  const cut: Cut = sample
    ? { parts: [ALL_ROWS], warnings: [] }
    : isResumed
      ? earlier.cut
      : await ifSlow(cutIntoParts(settings, survey), () => expectManyTasks?.());
  const { parts, gathered, refusal } = await seatReaders(single ? [ALL_ROWS] : cut.parts, offered, readers);
  const warnings = [...cut.warnings, ...(cursor?.warnings ?? []), ...(hazards?.warnings ?? [])];
  if (refusal) {
    warnings.push(
      `the chunks share no snapshot, so rows that change during the run may be missed or doubled: ${refusal} ` +
        'With "max_connections: 1", the table is read by one statement.',
    );
  }
  const list = columns.map(dialect.selectItem).join(', ');
  return {
    columns,
    shared: {
      connection,
      list,
      selection,
      snapshot: held?.name ?? gathered,
      // False for a session that cannot be reused, so that a resumed task's identity does not depend on --workers.
      keepsSessions: Boolean(keepsSessions && session.reset),
    },
    chunks: parts.map(({ label, condition, rows }, seat) => ({
      label,
      work: { condition, seat, countsTotal: Boolean(gathered) && seat === 0 },
      rows: held ? rows : undefined,
      sql: selectSql('*', selection, condition),
    })),
    total:
      cut.rows === undefined ? undefined : { rows: cut.rows, trust: held ? 'exact' : refusal ? 'moving' : 'estimate' },
    needs: connectionNeeds(connection),
    appliesHints: hinted.length === hints.length,
    hidesRows: hazards?.hidesRows,
    census: cursor?.census,
    version,
    memo: version && ({ snapshot: version, selection, cut } satisfies Memo),
    hasOtherRows:
      cut.rows === 0 && hinted.length > 0 && Number((await session.rows(selectSql('count(*)', unhinted)))[0]?.[0]) > 0,
    warnings,
  };
}

/** Where a snapshot is gathered, all its parts are read at once, so there can be no more of them than readers. */
async function seatReaders(
  parts: Part[],
  offered: Snapshot,
  readers: number,
): Promise<{ parts: Part[]; gathered?: string; refusal?: string }> {
  if (parts.length === 1 || 'name' in offered) return { parts };
  const seated = mergeParts(parts, readers);
  const answer = 'gather' in offered ? await offered.gather(seated.length) : offered;
  return 'name' in answer ? { parts: seated, gathered: answer.name } : { parts, refusal: answer.refusal };
}

function ifSlow<T>(work: Promise<T>, react: () => void): Promise<T> {
  const timer = setTimeout(react, SLOW_MS);
  return work.finally(() => clearTimeout(timer));
}
