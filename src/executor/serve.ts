import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Link } from '../bus/kafka/link.js';
import { type KafkaOptions, readSettings } from '../bus/kafka/settings.js';
import { LocalBus, type Resources } from '../bus/local.js';
import { Member, type MemberOptions } from './member.js';

/** Is an executor of a cluster, until `drain` or `quit` ends it. */
export async function serveTasks(
  kafka: KafkaOptions,
  resources: Resources,
  options: Pick<MemberOptions, 'log' | 'drain' | 'quit'>,
): Promise<void> {
  const link = await Link.open(await readSettings(kafka));
  const workers = new LocalBus(resources, resources.workers);
  const temporary = await mkdtemp(join(tmpdir(), 'parquetry-'));
  // The image's health check reads this file's age.
  const healthFile = process.env.PARQUETRY_HEALTH_FILE;
  const onHealthy = (): void => {
    if (healthFile) writeFile(healthFile, 'ok').catch((error: Error) => options.log.warn(error.message));
  };
  try {
    await new Member({ ...options, link, workers, temporary, onHealthy }).serve();
  } finally {
    await Promise.all([link.close(), workers.close(), rm(temporary, { recursive: true, force: true })]);
  }
}
