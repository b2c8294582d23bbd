import { existsSync } from 'node:fs';
import { Engine, type EngineLimits } from '../sql/engine.js';

// Starting DuckDB takes longer than a small task does, so an instance that a task leaves as it found it serves the next.

let spare: Promise<Engine> | undefined;

/** Starts an instance while there is no task yet. */
export function warmEngine(): void {
  spare = Engine.open({ threads: 1 });
  // The first task opens another, and reports why it cannot.
  spare.catch(() => undefined);
}

/** Runs `work` on one thread, with nothing left in DuckDB by an earlier task. */
export async function withTaskEngine<T>(
  limits: Required<Omit<EngineLimits, 'threads'>>,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const taken = spare;
  spare = undefined;
  const host = (await taken?.catch(() => undefined)) ?? (await Engine.open({ threads: 1 }));
  host.setLimits(limits);
  const engine = host.fork();
  let isReusable = false;
  try {
    const result = await work(engine);
    isReusable = !host.mayHaveChanged && !existsSync(limits.spill);
    return result;
  } finally {
    engine.close();
    if (isReusable) spare = Promise.resolve(host);
    else host.close();
  }
}
