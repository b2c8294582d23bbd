import { setTimeout as sleep } from 'node:timers/promises';
import { ParquetryError, toFault } from '../../support/errors.js';
import { at } from '../../support/lists.js';
import { redact } from '../../support/secrets.js';
import { byLevel, type Client, called, type Library, loadLibrary, type Metadata, type Producer } from './library.js';
import { encode, type Message } from './protocol.js';
import { Reader } from './reader.js';
import { BEAT_MS, type KafkaSettings } from './settings.js';

const CONNECT_MS = 5000;
const CREATE_MS = 30_000;
const FLUSH_MS = 1000;
const POLL_MS = 50;

/** Each executor needs a partition of its own. More can be added with Kafka's tools. */
const TASK_PARTITIONS = 64;
const RETENTION_MS = 86_400_000;

/** A process's connection to the two topics. */
export class Link {
  readonly settings: KafkaSettings;
  taskPartitions = 0;
  /** What librdkafka last complained of. It goes on trying by itself. */
  trouble: string | undefined;
  readonly #library: Library;
  readonly #producer: Producer;
  readonly #readers: Reader[] = [];
  #isClosed = false;

  private constructor(settings: KafkaSettings) {
    this.settings = settings;
    this.#library = loadLibrary();
    // One request at a time keeps our messages in order. A repeat does no harm.
    const ours = { dr_cb: true, 'max.in.flight': 1 };
    this.#producer = this.#client(() => new this.#library.Producer(...byLevel({ ...settings.properties, ...ours })));
    this.#producer.on('delivery-report', (error, { opaque }) => opaque(error));
  }

  /** Connects, and creates the topics if they are missing. */
  static async open(settings: KafkaSettings): Promise<Link> {
    const link = new Link(settings);
    const { tasksTopic, eventsTopic } = settings;
    // Events, which hold the cause of a failed connection, come only while the producer is polled.
    const poller = setInterval(() => link.#pollQuietly(), POLL_MS);
    try {
      await link.#connect(link.#producer).finally(() => clearInterval(poller));
      link.#producer.setPollInterval(POLL_MS);
      await link.#ensureTopic(eventsTopic, 1);
      link.taskPartitions = await link.#ensureTopic(tasksTopic, TASK_PARTITIONS);
      return link;
    } catch (error) {
      await link.close();
      throw error;
    }
  }

  /** Resolves to whether the broker took the message. A task names its partition. */
  send(message: Message, partition = 0): Promise<boolean> {
    const topic = message.type === 'task' ? this.settings.tasksTopic : this.settings.eventsTopic;
    const key = 'executor' in message ? message.executor : message.run;
    return called<void>((done) =>
      this.#producer.produce(topic, partition, encode(message), key, Date.now(), done),
    ).then(
      () => true,
      (error: unknown) => {
        this.trouble = toFault(error).message;
        return false;
      },
    );
  }

  /**
   * Sends what `next` gives, once a beat. Peers measure silence in the beats that they hear back, and not by a
   * clock, so that nobody is given up for the time in which the broker was away.
   */
  async beat(next: () => Message | undefined): Promise<void> {
    while (!this.#isClosed) {
      const message = next();
      await Promise.all([message && this.send(message), sleep(BEAT_MS, undefined, { ref: false })]);
    }
  }

  /** Every event from now on. */
  async followEvents(): Promise<Reader> {
    const { eventsTopic: topic } = this.settings;
    const reader = await this.#reader({ 'enable.auto.commit': false, 'auto.offset.reset': 'latest' });
    const { highOffset: offset } = await this.#patiently(`the topic ${topic} cannot be read`, () =>
      called<{ highOffset: number }>((done) => reader.consumer.queryWatermarkOffsets(topic, 0, CONNECT_MS, done)),
    );
    reader.consumer.assign([{ topic, partition: 0, offset }]);
    return reader;
  }

  /** Joins the executors' group. A task is delivered again unless its offset has been stored. */
  async joinGroup(): Promise<Reader> {
    const reader = await this.#reader({ 'enable.auto.offset.store': false, 'auto.offset.reset': 'earliest' });
    reader.consumer.subscribe([this.settings.tasksTopic]);
    return reader;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const flushed = called((done) => this.#producer.disconnect(FLUSH_MS, done));
    await Promise.allSettled([flushed, ...this.#readers.map((reader) => reader.close())]);
  }

  async #reader(ours: Record<string, string | boolean>): Promise<Reader> {
    const consumer = this.#client(
      () => new this.#library.KafkaConsumer(...byLevel({ ...this.settings.properties, ...ours })),
    );
    await this.#connect(consumer);
    this.#readers.push(new Reader(consumer, (trouble) => (this.trouble = trouble)));
    return at(this.#readers, this.#readers.length - 1);
  }

  #client<T extends Client>(make: () => T): T {
    try {
      const client = make();
      client.on('event.error', ({ message }) => (this.trouble ??= message));
      client.on('event.log', ({ severity, message }) => {
        if (this.settings.properties.debug) process.stderr.write(`${redact(message)}\n`);
        if (severity <= 3) this.trouble = message.replace(/^\[thrd:.*?\]: /, '');
      });
      return client;
    } catch (error) {
      throw new ParquetryError(`--kafka-config: ${toFault(error).message}`, 'usage');
    }
  }

  #pollQuietly(): void {
    try {
      this.#producer.poll();
    } catch {
      // It has not started yet.
    }
  }

  async #connect(client: Client): Promise<void> {
    const { brokers, eventsTopic: topic } = this.settings;
    await called((done) => client.connect({ topic, timeout: CONNECT_MS }, done)).catch((error: unknown) => {
      throw new ParquetryError(
        `cannot connect to Kafka at ${brokers}: ${this.trouble ?? toFault(error).message}. ` +
          'Check that the broker is up, --kafka, and TLS and SASL in --kafka-config.',
      );
    });
  }

  /** Gives its number of partitions. */
  async #ensureTopic(topic: string, partitions: number): Promise<number> {
    const look = async (): Promise<number> => {
      const { topics } = await called<Metadata>((done) =>
        this.#producer.getMetadata({ topic, timeout: CONNECT_MS }, done),
      );
      const count = topics.find(({ name }) => name === topic)?.partitions.length;
      if (!count) throw new Error('the broker does not list it');
      return count;
    };
    const found = await look().catch(() => undefined);
    if (found) return found;
    const admin = this.#library.AdminClient.create({ ...this.settings.properties, log_level: 0 });
    const config = { 'retention.ms': String(RETENTION_MS), 'segment.ms': String(RETENTION_MS) };
    const subject = `the topic ${topic} cannot be created`;
    // A replication factor of -1 is the broker's default.
    await called<void>((done) =>
      admin.createTopic({ topic, num_partitions: partitions, replication_factor: -1, config }, CREATE_MS, done),
    )
      .catch((error: Error & { code?: number }) => {
        if (error.code === this.#library.CODES.ERRORS.ERR_TOPIC_ALREADY_EXISTS) return;
        throw new ParquetryError(`${subject}: ${error.message}. Create it with ${partitions} partitions.`);
      })
      .finally(() => admin.disconnect());
    return this.#patiently(subject, look);
  }

  /** A new topic takes a moment to reach every broker. */
  async #patiently<T>(subject: string, step: () => Promise<T>): Promise<T> {
    for (const deadline = Date.now() + CREATE_MS; ; await sleep(POLL_MS)) {
      try {
        return await step();
      } catch (error) {
        if (Date.now() > deadline) throw new ParquetryError(`${subject}: ${toFault(error).message}.`);
      }
    }
  }
}
