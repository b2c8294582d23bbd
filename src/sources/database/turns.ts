import pLimit from 'p-limit';
import type { Connection } from '../connection.js';

type Turn = <T>(work: () => Promise<T>) => Promise<T>;

/** Turns at a source: to plan a job and hold its snapshot, and to read a chunk. */
export interface Turns {
  job: Turn;
  task: Turn;
  /** Whether the driver and the executors may keep connections open between turns. */
  keepsSessions: boolean;
}

/** How many chunks of a job can be read at once, even while a few other jobs hold their snapshots. */
export function readerCount({ maxConnections }: Connection): number {
  return Math.max(1, maxConnections - Math.min(4, Math.max(1, Math.floor(maxConnections / 4))));
}

/**
 * A job holds one connection while its tasks use others. Jobs may take only half, so they never starve their own tasks.
 * `executors` is the most processes that can ever run the tasks.
 */
export function connectionTurns(connection: Connection, executors: number): Turns {
  const { kind, maxConnections } = connection;
  // MySQL's readers must all be connected at once.
  const share = kind === 'mysql' ? maxConnections - readerCount(connection) : Math.floor(maxConnections / 2);
  const jobs = pLimit(Math.max(1, share));
  // With one connection, a job has closed it before its task starts.
  const all = pLimit(Math.max(2, maxConnections));
  // An idle connection takes no turn, so there must be room for one in every process at once.
  const keepsSessions = jobs.concurrency + executors <= maxConnections;
  return { job: (work) => jobs(() => all(work)), task: all, keepsSessions };
}
