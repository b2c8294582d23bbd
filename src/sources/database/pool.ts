import type { Connection } from '../connection.js';
import type { Session } from './dialect.js';

// Logging in takes longer than reading a small table, so a process keeps a session for a moment after using it.

/** Long enough to reach the next job, and too short for a firewall to forget the connection. */
const IDLE_MS = 1000;

const idle = new Map<Session, { key: string; timer: NodeJS.Timeout }>();

export function takeSession(connection: Connection): Session | undefined {
  const key = JSON.stringify(connection);
  for (const [session, kept] of idle) if (kept.key === key) return take(session);
  return undefined;
}

/** Keeps a session whose work went well, or closes it if it cannot be made as good as new. */
export async function keepSession(connection: Connection, session: Session): Promise<void> {
  if (!(await session.reset?.())) return session.close();
  const timer = setTimeout(() => take(session).close(), IDLE_MS);
  idle.set(session, { key: JSON.stringify(connection), timer });
}

export async function closeKeptSessions(): Promise<void> {
  await Promise.all([...idle.keys()].map((session) => take(session).close()));
}

function take(session: Session): Session {
  clearTimeout(idle.get(session)?.timer);
  idle.delete(session);
  return session;
}
