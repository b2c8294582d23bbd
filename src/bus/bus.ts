import type { ResultOf, Task, TaskEvent } from './messages.js';

/** Carries tasks to executors, and their results back. */
export interface Bus {
  /** How many tasks can run at once. */
  readonly capacity: number;
  /**
   * Has a task run, and gives the result of one attempt. Other attempts may have run too; each
   * writes under names of its own. A lost executor is a passing fault.
   */
  run<T extends Task>(task: T, onEvent: (event: TaskEvent) => void, signal: AbortSignal): Promise<ResultOf<T>>;
  close(): Promise<void>;
}
