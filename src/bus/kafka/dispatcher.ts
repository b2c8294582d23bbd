import { at } from '../../support/lists.js';
import type { TaskEvent } from '../messages.js';
import type { Link } from './link.js';
import type { MessageOf, Verdict } from './protocol.js';
import type { Roster } from './roster.js';

/** How long a cancelled attempt gets to stop, before its staging is cleared under it. */
const STOP_MS = 3000;

/** A task that is to run once. */
export interface Order {
  pointer: { staging: string; key: string };
  /** Resolves when the task can be fetched from staging. */
  isStaged: Promise<boolean>;
  onEvent(event: TaskEvent): void;
  settle(verdict: Verdict): void;
}

interface Attempt {
  order: Order;
  /** The executor that it was meant for, until one says that it has started. */
  executor: string;
  state: 'unstarted' | 'started';
  isCancelled: boolean;
  /** Beats since it was sent. */
  age: number;
  records: number;
}

/**
 * A run's attempts. A partition is read by one executor, in order, so a task is sent only when a worker is idle,
 * and to a partition of that executor's. Then none waits behind a slow one.
 */
export class Dispatcher {
  readonly #run: string;
  readonly #link: Link;
  readonly #roster: Roster;
  readonly #attempts = new Map<number, Attempt>();
  #waiting: Order[] = [];
  #latest = 0;
  #isPulseDue = false;

  constructor(run: string, link: Link, roster: Roster) {
    this.#run = run;
    this.#link = link;
    this.#roster = roster;
  }

  nextNumber(): number {
    return ++this.#latest;
  }

  pulse(kind: 'beat' | 'change' | 'end'): MessageOf<'pulse'> {
    const wanted = (state: Attempt['state']): number[] =>
      [...this.#attempts].flatMap(([number, attempt]) =>
        attempt.state === state && !attempt.isCancelled ? number : [],
      );
    return {
      type: 'pulse',
      run: this.#run,
      isBeat: kind === 'beat',
      hasEnded: kind === 'end',
      latest: this.#latest,
      unstarted: wanted('unstarted'),
      started: wanted('started'),
    };
  }

  add(order: Order): void {
    this.#waiting.push(order);
    this.#sendWaiting();
  }

  cancel(order: Order): void {
    this.#waiting = this.#waiting.filter((other) => other !== order);
    const [number, attempt] = [...this.#attempts].find(([, one]) => one.order === order) ?? [];
    if (number && attempt) {
      attempt.isCancelled = true;
      setTimeout(() => this.#end(number, { is: 'declined' }), STOP_MS).unref();
      this.#pulseSoon();
    } else {
      order.settle({ is: 'declined' });
    }
  }

  failAll(message: string): void {
    const verdict = { is: 'failed', kind: 'lasting', message } as const;
    for (const order of this.#waiting.splice(0)) order.settle(verdict);
    for (const number of this.#attempts.keys()) this.#end(number, verdict);
  }

  /** Call after the roster has heard the status. */
  hearStatus({ executor, running }: MessageOf<'status'>): void {
    const ours = new Map(running.flatMap((one) => (one.run === this.#run ? [[one.attempt, one.records]] : [])));
    for (const [number, attempt] of this.#attempts) {
      const records = ours.get(number);
      if (records !== undefined && attempt.state === 'unstarted') {
        Object.assign(attempt, { executor, state: 'started' });
        attempt.order.onEvent({ type: 'started', executor });
        this.#pulseSoon();
      }
      if (attempt.state !== 'started' || attempt.executor !== executor) continue;
      if (records === undefined) this.#lose(number, `the report of the executor ${executor} was lost`);
      else if (records !== attempt.records) attempt.order.onEvent({ type: 'progress', records });
      attempt.records = records ?? 0;
    }
    this.#sendWaiting();
  }

  hearOutcome({ executor, attempt: number, verdict }: MessageOf<'outcome'>): void {
    const attempt = this.#attempts.get(number);
    // A task that was delivered twice is the first starter's.
    if (!attempt || (attempt.state === 'started' && attempt.executor !== executor)) return;
    this.#attempts.delete(number);
    if (verdict.is === 'declined' && !attempt.isCancelled) this.#waiting.unshift(attempt.order);
    else attempt.order.settle(verdict);
    this.#sendWaiting();
  }

  /** Counts one beat. An unstarted task outlives its executor: Kafka hands it to the partition's next owner. */
  tick(gone: readonly string[]): void {
    for (const [number, attempt] of this.#attempts) {
      const { state, executor } = attempt;
      if (state === 'started' && gone.includes(executor)) {
        this.#lose(number, `the executor ${executor} was lost while it ran this task; see its log, and its memory`);
      } else if (state === 'unstarted' && ++attempt.age > 8 * this.#link.settings.patience) {
        this.#lose(number, 'no executor received this task');
      }
    }
  }

  #sendWaiting(): void {
    const sent = (executor: string): number =>
      [...this.#attempts.values()].filter((one) => one.state === 'unstarted' && one.executor === executor).length;
    while (this.#waiting.length > 0) {
      const member = this.#roster.idlest(sent);
      const order = member && this.#waiting.shift();
      if (!order) return;
      const { executor, partitions } = member;
      const number = this.nextNumber();
      this.#attempts.set(number, { order, executor, state: 'unstarted', isCancelled: false, age: 0, records: 0 });
      void this.#send(number, order, at(partitions, number % partitions.length));
    }
  }

  async #send(attempt: number, { pointer, isStaged }: Order, partition: number): Promise<void> {
    if (!(await isStaged)) return this.#lose(attempt, 'the task could not be staged');
    const isSent = await this.#link.send({ type: 'task', run: this.#run, attempt, ...pointer }, partition);
    if (!isSent) this.#lose(attempt, `Kafka did not take the task (${this.#link.trouble})`);
  }

  #lose(number: number, message: string): void {
    this.#end(number, { is: 'failed', kind: 'passing', message });
    this.#pulseSoon();
  }

  #end(number: number, verdict: Verdict): void {
    this.#attempts.get(number)?.order.settle(verdict);
    this.#attempts.delete(number);
  }

  /** One pulse tells of all that changed in this turn of the event loop. */
  #pulseSoon(): void {
    if (this.#isPulseDue) return;
    this.#isPulseDue = true;
    setImmediate(() => {
      this.#isPulseDue = false;
      void this.#link.send(this.pulse('change'));
    });
  }
}
