import type { MessageOf } from '../../bus/kafka/protocol.js';

interface Run {
  pulse: MessageOf<'pulse'>;
  silence: number;
  /** Attempts that came here, and that no pulse shows as started yet. */
  taken: Set<number>;
}

/** The runs whose drivers are alive, and the attempts that they still want. */
export class LiveRuns {
  readonly #runs = new Map<string, Run>();

  get isEmpty(): boolean {
    return this.#runs.size === 0;
  }

  /** Gives whether the run is new to us. */
  hear(pulse: MessageOf<'pulse'>): boolean {
    const known = this.#runs.get(pulse.run);
    const taken = new Set([...(known?.taken ?? [])].filter((attempt) => isOpen(pulse, attempt)));
    if (pulse.hasEnded) this.#runs.delete(pulse.run);
    else this.#runs.set(pulse.run, { pulse, silence: 0, taken });
    return !known && !pulse.hasEnded;
  }

  /** Counts one beat, and forgets the runs that have been silent for more than `patience`. */
  tick(patience: number): void {
    for (const [id, run] of this.#runs) if (++run.silence > patience) this.#runs.delete(id);
  }

  /** A task can be delivered twice, and long after its run has died. */
  receive(id: string, attempt: number): 'new' | 'repeated' | 'unwanted' {
    const run = this.#runs.get(id);
    if (!run || !this.wants(id, attempt)) return 'unwanted';
    if (run.taken.has(attempt) || !isOpen(run.pulse, attempt)) return 'repeated';
    run.taken.add(attempt);
    return 'new';
  }

  wants(id: string, attempt: number): boolean {
    const pulse = this.#runs.get(id)?.pulse;
    return pulse !== undefined && (isOpen(pulse, attempt) || pulse.started.includes(attempt));
  }
}

function isOpen({ latest, unstarted }: MessageOf<'pulse'>, attempt: number): boolean {
  return attempt > latest || unstarted.includes(attempt);
}
