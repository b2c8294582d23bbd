import type { Connection } from '../connection.js';
import type { Session } from './dialect.js';

// Logging in takes longer than reading a small table, so a process keeps a session for a moment after using it.

/** Long enough to reach the next job, and too short for a firewall to forget the connection. */
const IDLE_MS = 1000;

interface Idle {
  key: string;
  session: Session;
  timer: NodeJS.Timeout;
}

const idle = new Set<Idle>();

export function takeSession(connection: Connection): Session | undefined {
  const key = JSON.stringify(connection);
  for (const kept of idle) {
    if (kept.key !== key) continue;
    forget(kept);
    return kept.session;
  }
  return undefined;
}

/** Keeps a session whose work went well, or closes it if it cannot be made as good as new. */
export async function keepSession(connection: Connection, session: Session): Promise<void> {
  if (!(await session.reset?.())) return session.close();
  const timer = setTimeout(() => close(kept), IDLE_MS);
  const kept = { key: JSON.stringify(connection), session, timer };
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
