import type { NeededFile } from '../storage/needs.js';
import type { Staging } from '../storage/staging/staging.js';
import type { ResultOf, Task, TaskEvent } from './messages.js';

export interface TaskOptions {
  /** The task's staging, as this process has it open. */
  staging: Staging;
  onEvent(event: TaskEvent): void;
  signal: AbortSignal;
}

/** Carries tasks to executors, and their results back. */
export interface Bus {
  /** How many tasks can run at once. */
  readonly capacity: number;
  /** Calls back when `capacity` changes, until the function that it gives is called. */
  onResize?(listener: () => void): () => void;
  /** For executors on other hosts: throws unless each can use the staging and read the files. */
  assertReach?(files: readonly NeededFile[], options: Omit<TaskOptions, 'onEvent'>): Promise<void>;
  /**
   * Has a task run, and gives the result of one attempt. Other attempts may have run too; each
   * writes under names of its own. A lost executor is a passing fault.
   */
  run<T extends Task>(task: T, options: TaskOptions): Promise<ResultOf<T>>;
  /** Starts the executors, where they are this run's own, so that they are ready for their first tasks. */
  warmUp?(): void;
  /** Gives back the memory of idle executors, where they are this run's own. */
  rest?(): Promise<void>;
  close(): Promise<void>;
}
