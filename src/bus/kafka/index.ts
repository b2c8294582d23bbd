import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import type { NeededFile } from '../../storage/needs.js';
import { fetchJson, putJson } from '../../storage/staging/staging.js';
import { ParquetryError, succeeds } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import type { Bus, TaskOptions } from '../bus.js';
import type { ResultOf, Task } from '../messages.js';
import { Dispatcher, type Order } from './dispatcher.js';
import { Link } from './link.js';
import type { Message, MessageOf, Verdict } from './protocol.js';
import { Roster } from './roster.js';
import { BEAT_MS, type KafkaOptions, QUIET_BEATS, readSettings } from './settings.js';

/** A run starts once every partition's owner has answered, or after this many beats with those that have. */
const ROLL_CALL_BEATS = 3;

/** In session timeouts: how long a run that needs executors goes on without any, and without the broker. */
const EXECUTOR_WAIT = 4;
const BROKER_WAIT = 8;

export interface RunOnKafka {
  run: string;
  signal: AbortSignal;
  /** Told when the run begins to wait for the broker or for executors. */
  onNotice(message: string): void;
}

/** The driver's end of a cluster. */
export class KafkaBus implements Bus {
  capacity = 1;
  readonly #run: string;
  readonly #link: Link;
  readonly #roster = new Roster();
  readonly #dispatcher: Dispatcher;
  readonly #events = new EventEmitter<{ change: []; resize: []; outcome: [MessageOf<'outcome'>] }>().setMaxListeners(0);
  readonly #clock: NodeJS.Timeout;
  readonly #onNotice: RunOnKafka['onNotice'];
  #isWaiting = false;
  #beats = 0;
  #beatsAlone = 0;
  #missedBeats = 0;

  private constructor({ run, onNotice }: RunOnKafka, link: Link) {
    this.#onNotice = onNotice;
    this.#run = run;
    this.#link = link;
    this.#dispatcher = new Dispatcher(run, link, this.#roster);
    this.#clock = setInterval(() => {
      this.#missedBeats++;
      this.#review();
    }, BEAT_MS);
  }

  /** Connects, and waits for the executors to answer. */
  static async open(options: KafkaOptions, run: RunOnKafka): Promise<KafkaBus> {
    const link = await Link.open(await readSettings(options));
    const bus = new KafkaBus(run, link);
    try {
      (await link.followEvents()).listen({ onMessage: (message) => bus.#hear(message) });
      void link.beat(() => bus.#dispatcher.pulse('beat'));
      await bus.#until(run.signal, () => bus.#hasCalledRoll());
      return bus;
    } catch (error) {
      await bus.close();
      throw error;
    }
  }

  onResize(listener: () => void): () => void {
    this.#events.on('resize', listener);
    return () => this.#events.off('resize', listener);
  }

  async assertReach(files: readonly NeededFile[], { staging, signal }: Omit<TaskOptions, 'onEvent'>): Promise<void> {
    const key = `_tasks/check-${randomUUID()}.json`;
    await putJson(staging, key, files);
    const attempt = this.#dispatcher.nextNumber();
    const asked = new Set(this.#roster.usable.map(({ executor }) => executor));
    const faults: string[] = [];
    const hear = ({ executor, attempt: number, verdict }: MessageOf<'outcome'>): void => {
      if (number !== attempt || !asked.delete(executor) || verdict.is !== 'failed') return;
      faults.push(`on the executor ${executor}, ${verdict.message}`);
    };
    this.#events.on('outcome', hear);
    void this.#link.send({ type: 'check', run: this.#run, attempt, staging: staging.location, key });
    const deadline = this.#beats + EXECUTOR_WAIT * this.#link.settings.patience;
    await this.#until(signal, () => {
      const late = this.#roster.usable.find(({ executor }) => asked.has(executor));
      if (late && this.#beats > deadline) faults.push(`the executor ${late.executor} hangs on this job's files.`);
      return !late || this.#beats > deadline;
    }).finally(() => this.#events.off('outcome', hear));
    const others = faults.length > 1 ? ` (And on ${counted(faults.length - 1, 'other')}.)` : '';
    if (faults.length > 0) throw new ParquetryError(`${faults[0]}${others}`);
  }

  async run<T extends Task>(task: T, { staging, onEvent, signal }: TaskOptions): Promise<ResultOf<T>> {
    signal.throwIfAborted();
    const key = `_tasks/${task.id}-${randomUUID()}.json`;
    const staged = putJson(staging, key, task);
    const isStaged = succeeds(staged);
    // The order is placed at once, so that a job's tasks stay together in the queue.
    const verdict = await new Promise<Verdict>((resolve) => {
      const cancel = (): void => this.#dispatcher.cancel(order);
      const settle = (given: Verdict): void => {
        signal.removeEventListener('abort', cancel);
        resolve(given);
      };
      const order: Order = { pointer: { staging: staging.location, key }, isStaged, onEvent, settle };
      signal.addEventListener('abort', cancel);
      this.#dispatcher.add(order);
    });
    await staged;
    if (verdict.is === 'done') return fetchJson(staging, verdict.key);
    throw verdict.is === 'failed' ? new ParquetryError(verdict.message, verdict.kind) : signal.reason;
  }

  async close(): Promise<void> {
    clearInterval(this.#clock);
    void this.#link.send(this.#dispatcher.pulse('end'));
    await this.#link.close();
  }

  #hear(message: Message): void {
    if (message.type === 'status') {
      this.#roster.hear(message);
      this.#dispatcher.hearStatus(message);
    } else if (message.run !== this.#run) {
      return;
    } else if (message.type === 'outcome') {
      this.#dispatcher.hearOutcome(message);
      this.#events.emit('outcome', message);
    } else if (message.type === 'pulse' && message.isBeat) {
      this.#beats++;
      this.#beatsAlone++;
      this.#missedBeats = 0;
      this.#dispatcher.tick(this.#roster.tick());
    }
    this.#review();
  }

  #review(): void {
    const { workers, answering } = this.#roster;
    // An executor that is stopping may still finish what it runs.
    if (workers > 0 || answering.some(({ running }) => running.some(({ run }) => run === this.#run))) {
      this.#beatsAlone = 0;
    }
    this.#noteWait();
    const outage = this.#outage();
    if (outage) this.#dispatcher.failAll(outage);
    if (workers > 0 && workers !== this.capacity) {
      this.capacity = workers;
      this.#events.emit('resize');
    }
    this.#events.emit('change');
  }

  #noteWait(): void {
    const { brokers, patience } = this.#link.settings;
    const [isDeaf, isAlone] = [this.#missedBeats > QUIET_BEATS, this.#beatsAlone > QUIET_BEATS + 1];
    if (!this.#isWaiting && (isDeaf || isAlone)) {
      const [subject, timeouts] = isDeaf
        ? [`Kafka at ${brokers} is silent`, BROKER_WAIT]
        : ['no executor is ready', EXECUTOR_WAIT];
      this.#onNotice(`${subject}; waiting for up to ${timeouts * patience} s.`);
    }
    this.#isWaiting = isDeaf || isAlone;
  }

  #outage(): string | undefined {
    const { brokers, patience } = this.#link.settings;
    if (this.#missedBeats > (this.#beats === 0 ? 2 * QUIET_BEATS : BROKER_WAIT * patience)) {
      const cause = this.#link.trouble ? ` (${this.#link.trouble})` : '';
      return `Kafka at ${brokers} has carried nothing for ${this.#missedBeats} s${cause}. Check the broker, and our permissions on its topics.`;
    }
    return this.#beatsAlone > EXECUTOR_WAIT * patience ? this.#roster.shortage(brokers) : undefined;
  }

  #hasCalledRoll(): boolean {
    const { workers, coverage, answering } = this.#roster;
    if (workers > 0) return coverage >= this.#link.taskPartitions || this.#beats > ROLL_CALL_BEATS;
    // An executor with no partition yet is about to get some.
    if (this.#beats <= QUIET_BEATS || answering.some(({ partitions }) => partitions.length === 0)) return false;
    throw new ParquetryError(this.#roster.shortage(this.#link.settings.brokers));
  }

  async #until(signal: AbortSignal, holds: () => boolean): Promise<void> {
    while (!holds()) {
      const outage = this.#outage();
      if (outage) throw new ParquetryError(outage);
      await once(this.#events, 'change', { signal }).catch(() => signal.throwIfAborted());
    }
  }
}
