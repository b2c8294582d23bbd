import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ParquetryError, toFault } from '../../../support/errors.js';
import type { Refusal, Session } from '../dialect.js';

// MySQL cannot hand a snapshot to another session. But snapshots that begin while the table is locked against
// writes are all the same. Readers wait at the server's named locks, so the table is locked only once all
// have come, and only for the few round trips in which they begin.

const ARRIVAL_SECONDS = 60;
const LOCK_SECONDS = 5;
const BEGIN_SECONDS = 3;
const POLL_MS = 20;

type Statements = Pick<Session, 'rows' | 'close'>;

/** Readers hold `here` until they have begun, and wait for `go`. The driver holds `frozen` while the table is locked. */
function locks(name: string, seat: number): Record<'here' | 'go' | 'frozen', string> {
  return { here: `'${name} here ${seat}'`, go: `'${name} go ${seat}'`, frozen: `'${name} frozen'` };
}

/** Starts to wait for the readers. If that fails, the session closes, and they find out as they join. */
export async function gather(session: Statements, table: string, readers: number): Promise<{ name: string } | Refusal> {
  // Without autocommit, the lock also waits for transactions that have written to the table.
  await session.rows(
    `SET autocommit = 0, lock_wait_timeout = ${LOCK_SECONDS}, innodb_lock_wait_timeout = ${LOCK_SECONDS}`,
  );
  try {
    await session.rows(`LOCK TABLES ${table} READ`);
    await session.rows('UNLOCK TABLES');
  } catch (error) {
    const { kind, message } = toFault(error);
    if (kind === 'lasting') return { refusal: `${message}. Grant LOCK TABLES to this user.` };
    throw new ParquetryError(`the table could not be locked for a snapshot (${message})`, 'stale');
  }
  const name = `parquetry ${randomBytes(8).toString('hex')}`;
  const seats = Array.from({ length: readers }, (_, seat) => locks(name, seat));
  const each = async (call: (seat: (typeof seats)[number]) => string): Promise<(string | null)[]> =>
    (await session.rows(`SELECT ${seats.map(call).join(', ')}`))[0] ?? [];
  await each(({ go }) => `GET_LOCK(${go}, 0)`);

  async function freezeOnArrival(): Promise<void> {
    const deadline = Date.now() + ARRIVAL_SECONDS * 1000;
    while ((await each(({ here }) => `IS_USED_LOCK(${here})`)).includes(null)) {
      if (Date.now() > deadline) return;
      await sleep(POLL_MS);
    }
    const { frozen } = locks(name, 0);
    await session.rows(`LOCK TABLES ${table} READ`);
    await session.rows(`SELECT GET_LOCK(${frozen}, 0)`);
    await each(({ go }) => `RELEASE_LOCK(${go})`);
    await each(({ here }) => `GET_LOCK(${here}, ${BEGIN_SECONDS})`);
    // In this order, so that a reader who sees `frozen` began under the table's lock.
    await session.rows(`SELECT RELEASE_LOCK(${frozen})`);
    await session.rows('UNLOCK TABLES');
  }
  void freezeOnArrival()
    .catch(() => undefined)
    .then(() => session.close());
  return { name };
}

export async function join(session: Statements, name: string, seat: number): Promise<void> {
  const { here, go, frozen } = locks(name, seat);
  await session.rows(`SELECT GET_LOCK(${here}, 0), GET_LOCK(${go}, ${2 * ARRIVAL_SECONDS})`);
  await session.rows('START TRANSACTION WITH CONSISTENT SNAPSHOT');
  const holder = (await session.rows(`SELECT IS_USED_LOCK(${frozen})`))[0]?.[0];
  if (!holder)
    throw new ParquetryError('a chunk missed the snapshot, so the table will be read by one statement', 'stale');
  await session.rows(`SELECT RELEASE_LOCK(${here})`);
}
