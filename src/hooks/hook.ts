import type { Engine } from '../sql/engine.js';
import type { Store } from '../storage/store.js';

/** What a hook may know of the run. */
export interface HookContext {
  run: string;
  /** The tables that this run published. */
  tables: readonly string[];
  /** Where they were uploaded, if they were. */
  upload: Store | undefined;
  engine: Engine;
  /** The run's log so far, oldest first. */
  log: readonly { time: number; text: string }[];
  signal: AbortSignal;
  warn(message: string): void;
}
