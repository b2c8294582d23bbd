import { sum } from '../../support/lists.js';
import { RELEASE } from '../../support/release.js';
import type { MessageOf } from './protocol.js';
import { QUIET_BEATS } from './settings.js';

export type Member = MessageOf<'status'> & { silence: number };

/** The executors, as they last described themselves. Who is in the group is Kafka's decision; this only follows it. */
export class Roster {
  readonly #members = new Map<string, Member>();

  hear(status: MessageOf<'status'>): void {
    const taken = new Set(status.partitions);
    for (const member of this.#members.values()) {
      member.partitions = member.partitions.filter((partition) => !taken.has(partition));
    }
    this.#members.set(status.executor, { ...status, silence: 0 });
  }

  /** Counts one beat, and gives the executors that are gone: silent, and their partitions given to others. */
  tick(): string[] {
    const gone: string[] = [];
    for (const member of this.#members.values()) {
      if (++member.silence > QUIET_BEATS && member.partitions.length === 0) gone.push(member.executor);
    }
    for (const executor of gone) this.#members.delete(executor);
    return gone;
  }

  get answering(): Member[] {
    return [...this.#members.values()].filter(({ silence }) => silence <= QUIET_BEATS);
  }

  /** Those that can be sent a task. Tasks and results have no fixed form, so the release must be ours. */
  get usable(): Member[] {
    return this.answering.filter(
      ({ release, workers, partitions }) => release === RELEASE && workers > 0 && partitions.length > 0,
    );
  }

  get workers(): number {
    return sum(this.usable, ({ workers }) => workers);
  }

  /** How many partitions have an owner that answers. */
  get coverage(): number {
    return sum(this.answering, ({ partitions }) => partitions.length);
  }

  /** The executor with the most idle workers, given the tasks that are on their way to each. */
  idlest(sent: (executor: string) => number): Member | undefined {
    const idle = ({ executor, workers, running }: Member): number => workers - running.length - sent(executor);
    return (
      this.usable
        .filter((member) => idle(member) > 0)
        // One that has missed a beat may be dead.
        .sort((one, other) => Number(one.silence > 1) - Number(other.silence > 1) || idle(other) - idle(one))[0]
    );
  }

  /** Why no executor is usable, and what to do. */
  shortage(brokers: string): string {
    const stranger = this.answering.find(({ release }) => release !== RELEASE);
    if (stranger) {
      return `the executor ${stranger.executor} is Parquetry ${stranger.release}, and this is ${RELEASE}. Run one release everywhere.`;
    }
    if (this.answering.some(({ workers }) => workers > 0)) {
      return 'executors answer, but Kafka has given none of them a partition. Check their logs and group permissions.';
    }
    return `no executor answers. Start one with "parquetry executor --kafka ${brokers}", and the same --kafka-config; under Compose, see "docker compose logs executor".`;
  }
}
