import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { errorCode, ParquetryError, toFault } from '../../support/errors.js';
import { shellWord } from '../../support/format.js';
import { driversFolder } from '../../support/paths.js';
import { packageFile } from '../../support/release.js';

// node-rdkafka is not installed with Parquetry, so the part of it that we use is declared here.

const PACKAGE = 'node-rdkafka';

const TOPIC_PROPERTY =
  /^(auto\.offset\.reset|(request\.required\.)?acks|(request|message|delivery)\.timeout\.ms|compression\.level|partitioner)$/;

export type Properties = Record<string, string | number | boolean>;
export type Callback<T> = (error: (Error & { code?: number }) | null | undefined, value: T) => void;

export interface Position {
  topic: string;
  partition: number;
  offset: number;
}

export interface Delivery extends Position {
  key: Buffer | null | undefined;
  value: Buffer | null;
}

export interface Metadata {
  topics: { name: string; partitions: unknown[] }[];
}

export interface Client {
  connect(options: { topic: string; timeout: number }, done: Callback<Metadata>): void;
  getMetadata(options: { topic: string; timeout: number }, done: Callback<Metadata>): void;
  queryWatermarkOffsets(topic: string, partition: number, ms: number, done: Callback<{ highOffset: number }>): void;
  on(event: 'event.error', listener: (error: Error) => void): void;
  on(event: 'event.log', listener: (entry: { severity: number; message: string }) => void): void;
  on(event: 'delivery-report', listener: Callback<{ opaque: (error: Error | null | undefined) => void }>): void;
}

export interface Producer extends Client {
  produce(topic: string, partition: number, value: Buffer, key: string, time: number, opaque: unknown): void;
  poll(): void;
  setPollInterval(ms: number): void;
  disconnect(flushMs: number, done: Callback<unknown>): void;
}

export interface Consumer extends Client {
  assign(positions: Position[]): void;
  assignments(): { partition: number }[];
  subscribe(topics: string[]): void;
  unsubscribe(): void;
  setDefaultConsumeTimeout(ms: number): void;
  consume(count: number, done: Callback<Delivery[]>): void;
  offsetsStore(positions: Position[]): void;
  disconnect(done: Callback<unknown>): void;
}

interface Admin {
  createTopic(
    topic: { topic: string; num_partitions: number; replication_factor: number; config: Record<string, string> },
    ms: number,
    done: Callback<void>,
  ): void;
  disconnect(): void;
}

export interface Library {
  Producer: new (general: Properties, topic: Properties) => Producer;
  KafkaConsumer: new (general: Properties, topic: Properties) => Consumer;
  AdminClient: { create(properties: Properties): Admin };
  CODES: { ERRORS: { ERR_TOPIC_ALREADY_EXISTS: number } };
}

/** From beside Parquetry, as in the image, or else from the drivers folder, which a new install leaves alone. */
export function loadLibrary(): Library {
  const folder = join(driversFolder(), 'kafka');
  const release = readFileSync(packageFile('config/kafka-driver.txt'), 'utf8').trim();
  const command = `npm install --prefix ${shellWord(folder)} ${release}`;
  for (const from of [import.meta.url, join(folder, 'package.json')]) {
    try {
      return createRequire(from)(PACKAGE);
    } catch (error) {
      if (errorCode(error) === 'MODULE_NOT_FOUND') continue;
      const cause = toFault(error).message.split(/\.? Tried:|\n/)[0];
      throw new ParquetryError(
        `the Kafka driver does not load (${cause}). Remove ${folder}, and compile it for this Node:\n  ${command}`,
        'usage',
      );
    }
  }
  throw new ParquetryError(
    `--kafka needs the Kafka driver, which compiles for a few minutes. Add it with:\n  ${command}`,
    'usage',
  );
}

/** The library takes these apart, and ignores them in silence among the others. */
export function byLevel(properties: Properties): [general: Properties, topic: Properties] {
  const pick = (isForTopic: boolean): Properties =>
    Object.fromEntries(Object.entries(properties).filter(([name]) => TOPIC_PROPERTY.test(name) === isForTopic));
  return [pick(false), pick(true)];
}

/** Calls a function of the library that takes a callback. */
export function called<T>(call: (done: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => call((error, value) => (error ? reject(error) : resolve(value))));
}
