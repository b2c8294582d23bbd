import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { hostname } from 'node:os';
import type { Logger } from 'pino';
import type { Bus } from '../../bus/bus.js';
import type { Position } from '../../bus/kafka/library.js';
import type { Link } from '../../bus/kafka/link.js';
import type { Message, MessageOf, Verdict } from '../../bus/kafka/protocol.js';
import type { Reader } from '../../bus/kafka/reader.js';
import { BEAT_MS } from '../../bus/kafka/settings.js';
import { RELEASE } from '../../support/release.js';
import { checkReach, runStagedTask } from './answers.js';
import { LiveRuns } from './live-runs.js';

/** With no run alive, it beats only this seldom. */
const IDLE_BEATS = 5;

export interface ServeOptions {
  log: Logger;
  /** Takes no more tasks, and ends once the running ones have. */
  drain: AbortSignal;
  /** Gives the running ones back. */
  quit: AbortSignal;
}

interface MemberOptions extends ServeOptions {
  /** The processes that run its tasks. */
  workers: Bus;
  /** A folder for local copies of staged files. */
  temporary: string;
}

interface Running {
  run: string;
  attempt: number;
  records: number;
  stop: AbortController;
  ended?: Promise<void>;
}

/** One member of the executors' consumer group. */
export class Member {
  readonly #name = `${hostname().slice(0, 64)}-${randomBytes(3).toString('hex')}`;
  readonly log: Logger;
  link: Link;
  readonly #options: MemberOptions;
  readonly #runs = new LiveRuns();
  readonly #running = new Set<Running>();
  #tasks: Reader | undefined;
  #partitions: number[] = [];
  #lastEcho = 0;

  constructor(link: Link, options: MemberOptions) {
    this.link = link;
    this.log = options.log.child({ executor: this.#name });
    this.#options = options;
    options.quit.addEventListener('abort', () => this.#stopUnwanted());
  }

  /** Whether it holds partitions, and hears its own beats. */
  get isWell(): boolean {
    return this.#partitions.length > 0 && performance.now() - this.#lastEcho < (IDLE_BEATS + 2) * BEAT_MS;
  }

  /** Joins the group through this link, in place of any earlier one. Running tasks go on. */
  async join(link: Link): Promise<void> {
    const { log } = this;
    const [events, tasks] = [await link.followEvents(), await link.joinGroup()];
    [this.link, this.#tasks] = [link, tasks];
    events.listen({ onMessage: (message) => this.#hear(message) });
    const skip = (reason: string, position: Position): void => {
      log.warn(position, `skipped a message: ${reason}`);
      tasks.acknowledge(position);
    };
    tasks.listen({
      onMessage: (message, position) => {
        if (message.type !== 'task') return skip('it is not a task', position);
        // Once the driver can know of the task, it sees to any retry. Until then, Kafka would deliver it again.
        void this.#receive(message).then((isReported) => isReported && tasks.acknowledge(position));
      },
      onMalformed: skip,
      afterPoll: () => tasks === this.#tasks && this.#notePartitions(tasks),
    });
    let beats = 0;
    void link.beat(() => (beats++ % IDLE_BEATS === 0 || !this.#runs.isEmpty ? this.#status(true) : undefined));
    log.info({ workers: this.#options.workers.capacity, topic: link.settings.tasksTopic }, 'started');
  }

  /** Leaves the group, and waits for the running tasks. */
  async leave(): Promise<void> {
    this.log.info(
      { running: this.#running.size },
      'stopping once the running tasks end; a second signal gives them back',
    );
    void this.#report();
    this.#tasks?.consumer.unsubscribe();
    await Promise.all([...this.#running].map(({ ended }) => ended));
  }

  #hear(message: Message): void {
    if (message.type === 'check') {
      void checkReach(message, this.#options.temporary).then((verdict) => this.#conclude(message, verdict));
    } else if (message.type === 'pulse') {
      if (this.#runs.hear(message)) void this.#report();
      this.#stopUnwanted();
    } else if (message.type === 'status' && message.executor === this.#name && message.isBeat) {
      this.#lastEcho = performance.now();
      this.#runs.tick(this.link.settings.patience);
      this.#stopUnwanted();
    }
  }

  /** Resolves to whether the broker has our answer. */
  async #receive(message: MessageOf<'task'>): Promise<boolean> {
    const { log } = this;
    const { workers, drain } = this.#options;
    const { run, attempt } = message;
    const published = this.#runs.receive(run, attempt);
    if (published !== 'new') log.info({ run, attempt }, `skipped a task: it is ${published}`);
    if (published === 'repeated') return true;
    // Two drivers can pick the same idle worker. The loser's task goes back, and does not wait here.
    if (published === 'unwanted' || drain.aborted || this.#running.size >= workers.capacity) {
      void this.#report();
      return this.#conclude(message, { is: 'declined' });
    }
    const running: Running = { run, attempt, records: 0, stop: new AbortController() };
    this.#running.add(running);
    const reported = this.#report();
    // A task that kills us must be on record before it starts, or its attempts would never be counted.
    running.ended = Promise.race([reported, once(running.stop.signal, 'abort')]).then(() =>
      this.#perform(message, running),
    );
    return reported;
  }

  async #perform(message: MessageOf<'task'>, running: Running): Promise<void> {
    const { log } = this;
    const { workers, temporary } = this.#options;
    const { signal } = running.stop;
    const result = await runStagedTask(message, temporary, workers, {
      signal,
      onEvent: (event) => {
        if (event.type === 'progress') running.records = event.records;
      },
    });
    const verdict: Verdict = signal.aborted ? { is: 'declined' } : result;
    const fields = { run: message.run, attempt: message.attempt };
    if (verdict.is === 'failed') log.warn(fields, `task failed: ${verdict.message}`);
    else log.info(fields, verdict.is === 'done' ? 'task done' : 'task stopped');
    void this.#conclude(message, verdict);
    this.#running.delete(running);
    void this.#report();
  }

  #stopUnwanted(): void {
    for (const { run, attempt, stop } of this.#running) {
      if (this.#options.quit.aborted || !this.#runs.wants(run, attempt)) stop.abort();
    }
  }

  #notePartitions({ consumer }: Reader): void {
    const partitions = consumer.assignments().map(({ partition }) => partition);
    if (partitions.join() === this.#partitions.join()) return;
    this.#partitions = partitions;
    this.log.info({ partitions: partitions.length }, 'assigned');
    void this.#report();
  }

  #conclude({ run, attempt }: { run: string; attempt: number }, verdict: Verdict): Promise<boolean> {
    return this.link.send({ type: 'outcome', executor: this.#name, run, attempt, verdict });
  }

  #report(): Promise<boolean> {
    return this.link.send(this.#status(false));
  }

  #status(isBeat: boolean): MessageOf<'status'> {
    const { workers, drain } = this.#options;
    return {
      type: 'status',
      executor: this.#name,
      isBeat,
      release: RELEASE,
      workers: drain.aborted ? 0 : workers.capacity,
      partitions: this.#partitions,
      running: [...this.#running].map(({ run, attempt, records }) => ({ run, attempt, records })),
    };
  }
}
