import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { ParquetryError } from '../../support/errors.js';
import { parseJson } from '../../support/json.js';
import { aws, httpStatus } from './aws.js';
import type { S3Store } from './store.js';

const LEASE_SECONDS = 60;
const RENEW_MS = 5000;
const POLL_MS = 500;

interface LeaseRecord {
  format: 1;
  /** The host and target folder, for people. */
  holder: string;
  /** Equal only for runs that exclude each other by a local lock. */
  lockId: string;
  token: string;
  /** Changes with every write, and so the object's ETag does. */
  nonce: string;
  seconds: number;
}

export interface Lease {
  /** Fails unless the lease is still ours, and makes it last a full term from now. */
  renew(): Promise<void>;
}

/**
 * Runs `work` while holding an object that was created by conditional write. No clock is compared with another:
 * a lease has lapsed when it is seen not to change for its whole term.
 */
export async function withLease<T>(
  store: S3Store,
  key: string,
  owner: Pick<LeaseRecord, 'holder' | 'lockId'>,
  signal: AbortSignal,
  work: (lease: Lease) => Promise<T>,
): Promise<T> {
  const where = `${store.location}/${key}`;
  const token = randomUUID();
  let etag: string | undefined;

  function read(): Promise<{ etag: string | undefined; record: Partial<LeaseRecord> } | undefined> {
    return aws(where, async () => {
      const reply = await store.client.getObject(store.object(key)).catch((error: unknown) => {
        if (httpStatus(error) !== 404) throw error;
      });
      // One that is damaged lapses like any other.
      return reply
        ? { etag: reply.ETag, record: parseJson((await reply.Body?.transformToString()) ?? '') ?? {} }
        : undefined;
    });
  }

  /** Replaces that version of the lease, or creates it. False if another run got there first. */
  function write(replacing: string | undefined): Promise<boolean> {
    const record: LeaseRecord = { format: 1, ...owner, token, nonce: randomUUID(), seconds: LEASE_SECONDS };
    const condition = replacing ? { IfMatch: replacing } : { IfNoneMatch: '*' };
    return aws(where, async () => {
      try {
        etag = (await store.client.putObject({ ...store.object(key), Body: JSON.stringify(record), ...condition }))
          .ETag;
        return true;
      } catch (error) {
        if (![409, 412, replacing && 404].includes(httpStatus(error) ?? 0)) throw error;
        // If a reply was lost, the retry lost the race to our own first attempt.
        const current = await read();
        if (current?.record.token === token) etag = current.etag;
        return current?.record.token === token;
      }
    });
  }

  async function acquire(): Promise<void> {
    let first: { etag: string | undefined; at: number } | undefined;
    for (let replacing: string | undefined; !(await write(replacing)); ) {
      for (replacing = undefined; ; await sleep(POLL_MS)) {
        signal.throwIfAborted();
        const current = await read();
        if (!current) break;
        const { holder, lockId, seconds = LEASE_SECONDS } = current.record;
        first ??= { etag: current.etag, at: performance.now() };
        if (current.etag !== first.etag)
          throw new ParquetryError(`another run (${holder}) holds ${where}. Wait for it to end.`);
        // We hold the local lock, so an earlier run that needed it too is dead.
        if (lockId !== owner.lockId && performance.now() - first.at < seconds * 1000) continue;
        replacing = current.etag;
        break;
      }
    }
  }

  await acquire();
  const inTurn = pLimit(1);
  const renew = (): Promise<void> =>
    inTurn(async () => {
      if (!(await write(etag)))
        throw new ParquetryError(`${where} lapsed and was taken by another run. Run again when it has ended.`);
    });
  const timer = setInterval(() => {
    // A failure here shows at the renewal that comes before a commit.
    if (inTurn.activeCount === 0) renew().catch(() => undefined);
  }, RENEW_MS);
  try {
    return await work({ renew });
  } finally {
    clearInterval(timer);
    await inTurn(() => undefined);
    // One that cannot be deleted lapses. Not every store honours the condition, so the holder is checked too.
    await read()
      .then((current) =>
        current?.record.token === token
          ? store.client.deleteObject({ ...store.object(key), IfMatch: current.etag })
          : undefined,
      )
      .catch(() => undefined);
  }
}
