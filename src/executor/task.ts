import { join } from 'node:path';
import type { JobSpec, ResultOf, StepTask, Task } from '../bus/messages.js';
import { withStaging } from '../storage/staging/open.js';
import { fetchJson, type Staging, stagedFileLost } from '../storage/staging/staging.js';
import { unlessMissing } from '../support/errors.js';
import type { Step } from './context.js';
import { withTaskEngine } from './engines.js';
import { extract } from './extract.js';
import { repartition } from './repartition.js';

/** The rest is for Node, the rows that are held, and what DuckDB allocates outside its own limit. */
const ENGINE_SHARE = 0.45;

/** DuckDB counts a block for each column that it reads, and touches little of it. The share has room for the first thousand. */
const COLUMNS = { free: 1000, bytes: 320 * 1024 };

function engineMemory(memory: number, { layout }: JobSpec): number {
  return memory * ENGINE_SHARE + Math.max(0, layout.columns.length - COLUMNS.free) * COLUMNS.bytes;
}

/** Runs one attempt, on one core and in about `memory` bytes. It knows nothing of the bus. */
export function runTask(
  task: Task,
  { memory, temporary }: { memory: number; temporary: string },
  onProgress: (records: number) => void,
): Promise<ResultOf<Task>> {
  return withStaging(task.staging, temporary, async (staging) => {
    if (task.kind === 'step') return performStep(task, staging, memory);
    const spec = task.spec.contents ?? (await unlessMissing(fetchJson<JobSpec>(staging, task.spec.key)));
    if (!spec) throw stagedFileLost(`${staging.location}/${task.spec.key}`);
    return staging.withScratch((scratch) =>
      withTaskEngine<ResultOf<Task>>(
        { memory: engineMemory(memory, spec), spill: join(scratch, 'spill') },
        (engine) => {
          const context = { task: task.id, spec, staging, engine, scratch, memory };
          return task.kind === 'extract' ? extract(task, context, onProgress) : repartition(task, context);
        },
      ),
    );
  });
}

async function performStep({ step, input }: StepTask, staging: Staging, memory: number): Promise<ResultOf<StepTask>> {
  const { STEPS } = await import('./steps/index.js');
  const perform = STEPS[step as keyof typeof STEPS] as Step;
  // A step that is no longer wanted ends with its process.
  const { signal } = new AbortController();
  const output = await staging.withScratch((scratch) =>
    withTaskEngine({ memory: memory * ENGINE_SHARE, spill: join(scratch, 'spill') }, (engine) =>
      perform({ engine, staging, scratch, signal }, input),
    ),
  );
  return { outcome: 'stepped', output };
}
