import { readTextFile } from '../../storage/files.js';
import { ParquetryError, toFault } from '../../support/errors.js';
import { userPath } from '../../support/paths.js';
import { holdSecret } from '../../support/secrets.js';
import type { Properties } from './library.js';

export const BEAT_MS = 1000;

/** After this many beats of silence, an executor gets no new task. */
export const QUIET_BEATS = 5;

const SECRET_PROPERTY = /password|passphrase|secret|key\.pem|oauthbearer\.config/;

const DEFAULTS = {
  'group.id': 'parquetry',
  'session.timeout.ms': 15_000,
  // A member learns of a rebalance from its next heartbeat.
  'heartbeat.interval.ms': 1000,
  'reconnect.backoff.max.ms': 1000,
  'socket.keepalive.enable': true,
  'socket.nagle.disable': true,
  'linger.ms': 0,
  'allow.auto.create.topics': false,
  'client.id': 'parquetry',
  // The newer protocol can fail for good in this librdkafka, when a member comes back after a missed poll.
  'group.protocol': 'classic',
  'partition.assignment.strategy': 'cooperative-sticky',
};

export interface KafkaOptions {
  /** `HOST:PORT,...` */
  brokers: string;
  /** A file of librdkafka properties. */
  config?: string | undefined;
}

export interface KafkaSettings {
  brokers: string;
  properties: Properties;
  tasksTopic: string;
  eventsTopic: string;
  /** The session timeout in beats. Every wait for a silent peer is a multiple of it. */
  patience: number;
}

export async function readSettings({ brokers, config }: KafkaOptions): Promise<KafkaSettings> {
  if (!brokers.split(',').every((broker) => /^\s*(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?\s*$/i.test(broker))) {
    throw new ParquetryError('--kafka must be like HOST:PORT, or several with commas between them.', 'usage');
  }
  const given = config === undefined ? {} : await readProperties(userPath(config));
  const properties = { ...DEFAULTS, ...given, 'bootstrap.servers': brokers };
  const cluster = properties['group.id'];
  if (!/^[\w.-]{1,200}$/.test(cluster)) {
    throw new ParquetryError('--kafka-config: group.id names the topics too. Use letters, digits and _ . -', 'usage');
  }
  if (!/^\d+$/.test(String(properties['session.timeout.ms']))) {
    throw new ParquetryError('--kafka-config: session.timeout.ms must be a whole number of milliseconds.', 'usage');
  }
  return {
    brokers,
    properties,
    tasksTopic: `${cluster}.tasks`,
    eventsTopic: `${cluster}.events`,
    patience: Math.max(QUIET_BEATS, Math.ceil(Number(properties['session.timeout.ms']) / BEAT_MS)),
  };
}

/** Errors do not repeat a line, which may hold a password. */
async function readProperties(path: string): Promise<Record<string, string>> {
  const text = await readTextFile(path, 'Kafka properties file').catch((error: unknown) => {
    throw new ParquetryError(toFault(error).message, 'usage');
  });
  const properties: Record<string, string> = {};
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (/^\s*([#!]|$)/.test(line)) continue;
    const [, name, value = ''] = /^\s*([\w.]+)\s*=\s*(.*?)\s*$/.exec(line) ?? [];
    const where = `${path}, line ${index + 1}`;
    if (!name) throw new ParquetryError(`${where}: write a property as name=value.`, 'usage');
    if (name === 'sasl.jaas.config') {
      throw new ParquetryError(`${where}: that is Java's property. Set sasl.username and sasl.password.`, 'usage');
    }
    if (SECRET_PROPERTY.test(name)) holdSecret(value);
    properties[name] = value;
  }
  return properties;
}
