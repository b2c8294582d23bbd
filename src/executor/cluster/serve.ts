import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Link } from '../../bus/kafka/link.js';
import { BEAT_MS, type KafkaOptions, QUIET_BEATS, readSettings } from '../../bus/kafka/settings.js';
import { LocalBus, type Resources } from '../../bus/local.js';
import { toFault } from '../../support/errors.js';
import { Member, type ServeOptions } from './member.js';

/** Is an executor of a cluster, until it is drained. */
export async function serveTasks(kafka: KafkaOptions, resources: Resources, options: ServeOptions): Promise<void> {
  const link = await Link.open(await readSettings(kafka));
  const workers = new LocalBus(resources);
  workers.warmUp();
  const temporary = await mkdtemp(join(tmpdir(), 'parquetry-'));
  const member = new Member(link, { ...options, workers, temporary });
  try {
    await member.join(link);
    await Promise.race([watch(member, options.drain), options.drain.aborted || once(options.drain, 'abort')]);
    await member.leave();
  } finally {
    await Promise.all([member.link.close(), workers.close(), rm(temporary, { recursive: true, force: true })]);
  }
}

/** librdkafka reconnects by itself, but not to a broker that has come back without its data. That takes new clients. */
async function watch(member: Member, drain: AbortSignal): Promise<void> {
  // The image's health check reads this file's age.
  const healthFile = process.env.PARQUETRY_HEALTH_FILE;
  const { log } = member;
  for (let unwell = 0; !drain.aborted; await sleep(BEAT_MS)) {
    const { link } = member;
    if (link.trouble) log.warn(`Kafka: ${link.trouble}`);
    link.trouble = undefined;
    unwell = member.isWell ? 0 : unwell + 1;
    if (unwell === 0 && healthFile) await writeFile(healthFile, 'ok').catch((error: Error) => log.warn(error.message));
    if (unwell <= 2 * link.settings.patience) continue;
    let fresh: Link | undefined;
    try {
      fresh = await Link.open(link.settings);
      // The broker may have only just come back, and the old clients may hold reports for it.
      await sleep(QUIET_BEATS * BEAT_MS);
      unwell = 0;
      if (member.isWell || drain.aborted) continue;
      log.warn('the broker is up, but does not know us; joining again');
      await member.join(fresh);
      fresh = link;
    } catch (error) {
      log.warn(toFault(error).message);
    } finally {
      void fresh?.close();
    }
  }
}
