import type { DatabaseColumn } from '../dialect.js';
import type { Explain } from './errors.js';
import type { JdbcField } from './types.js';

/** How to drive one vendor's jar. */
export interface Driving {
  /** What to put in drivers/, for a message. */
  jar: string;
  /** The driver's properties. One that the URL sets is left out. */
  properties?(url: string): Record<string, string>;
  javaOptions?: string[];
  /** `row by row` is MySQL's sign to stream, and `binary` has PostgreSQL send numbers and times unprinted. */
  streaming?(url: string): 'fetches' | 'row by row' | 'binary';
  /** What to connect to last, for an engine that must be shut down. */
  lastUrl?(url: string): string | undefined;
  /** Set where the engine may run inside Java, and hold its files until the process ends. */
  mayKeepLocks?: boolean;
  explain?: Explain;
  /** Runs before a small query's error is thrown, where trying again at once would not help. */
  waitAfter?(error: unknown): Promise<void>;
  /** The clause that asks for a table's columns and none of its rows. */
  noRows?: string;
  storedAs?(field: JdbcField): DatabaseColumn;
}
