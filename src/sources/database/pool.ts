import type { Connection } from '../connection.js';
import type { Session } from './dialect.js';

// Logging in takes longer than reading a small table, so a process keeps a session for a moment after using it.

/** Long enough to reach the next job, and too short for a firewall to forget the connection. */
const IDLE_MS = 1000;

/** A session that answered so recently is not asked again. If it has gone all the same, its task is tried again. */
const FRESH_MS = 50;

interface Idle {
  key: string;
  session: Session;
  since: number;
  timer: NodeJS.Timeout;
}

const idle = new Set<Idle>();

/** A kept session that still answers, if there is one. */
export async function takeSession(connection: Connection): Promise<Session | undefined> {
  const key = JSON.stringify(connection);
  for (const kept of idle) {
    if (kept.key !== key) continue;
    forget(kept);
    if (performance.now() - kept.since < FRESH_MS) return kept.session;
    if (await kept.session.rows('SELECT 1').catch(() => undefined)) return kept.session;
    await kept.session.close();
  }
  return undefined;
}

/** Keeps a session whose work went well, or closes it if it cannot be made as good as new. */
export async function keepSession(connection: Connection, session: Session): Promise<void> {
  if (!(await session.reset?.())) return session.close();
  const timer = setTimeout(() => close(kept), IDLE_MS);
  const kept = { key: JSON.stringify(connection), session, since: performance.now(), timer };
  idle.add(kept);
}

export async function closeKeptSessions(): Promise<void> {
  await Promise.all([...idle].map(close));
}

function close(kept: Idle): Promise<void> {
  forget(kept);
  return kept.session.close();
}

function forget(kept: Idle): void {
  clearTimeout(kept.timer);
  idle.delete(kept);
}
