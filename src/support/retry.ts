import { setTimeout as sleep } from 'node:timers/promises';
import { type Fault, type FaultKind, ParquetryError, toFault } from './errors.js';

const MAX_ATTEMPTS = 5;
const FIRST_DELAY_MS = 400;

export interface RetryPolicy {
  /** The kind of fault that earns another attempt. */
  on: FaultKind;
  signal?: AbortSignal;
  onRetry?(fault: Fault, attempt: number): void;
}

/** Repeats `step` with a doubling delay. The last failure is of another kind, so that retries do not multiply. */
export async function retry<T>(policy: RetryPolicy, step: (attempt: number) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await step(attempt);
    } catch (error) {
      policy.signal?.throwIfAborted();
      const fault = toFault(error);
      if (fault.kind !== policy.on) throw error;
      if (attempt === MAX_ATTEMPTS)
        throw new ParquetryError(`${fault.message} (tried ${MAX_ATTEMPTS} times)`, 'halted');
      policy.onRetry?.(fault, attempt);
      // Jitter keeps tasks that failed together from coming back together.
      const delay = FIRST_DELAY_MS * 2 ** (attempt - 1) * (0.75 + Math.random() / 2);
      await sleep(delay, undefined, { signal: policy.signal }).catch(() => policy.signal?.throwIfAborted());
    }
  }
}
