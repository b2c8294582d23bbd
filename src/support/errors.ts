import { redact } from './secrets.js';

/**
 * What to do about a fault.
 * - `usage`: the command line or the job file is wrong, so nothing runs.
 * - `lasting`: trying again would not help.
 * - `halted`: the run was stopped, or a server stayed down. A later run can resume.
 * - `passing`: try the same step again.
 * - `stale`: the source's snapshot is gone, so read the table again from the start.
 */
export const FAULT_KINDS = ['usage', 'lasting', 'halted', 'passing', 'stale'] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

/** An error as plain data, safe to log or to send between processes. */
export interface Fault {
  kind: FaultKind;
  message: string;
}

/** An error whose message is written for the user. */
export class ParquetryError extends Error {
  override readonly name = 'ParquetryError';
  /** @internal */
  readonly kind: FaultKind;
  /** @internal What it is about, for the few callers that act on that. */
  readonly topic: 'types' | 'lock' | 'login' | 'encoding' | 'damage' | undefined;

  /** @internal */
  constructor(message: string, kind: FaultKind = 'lasting', topic?: ParquetryError['topic']) {
    super(redact(message));
    this.kind = kind;
    this.topic = topic;
  }
}

/** @internal */
export function topicOf(error: unknown): ParquetryError['topic'] {
  return error instanceof ParquetryError ? error.topic : undefined;
}

const PASSING_SYSTEM_ERRORS = new Set([
  'EAI_AGAIN',
  'ECONNABORTED',
  'ECONNREFUSED',
  'ECONNRESET',
  'EHOSTUNREACH',
  'EMFILE',
  'ENETUNREACH',
  'EPIPE',
  'ETIMEDOUT',
]);

export const FULL_DISK_REMEDY = 'Free some disk space, or choose another --target or --staging.';

const REMEDIES: Record<string, string> = {
  EACCES: 'Check its permissions.',
  ENOSPC: FULL_DISK_REMEDY,
  EDQUOT: FULL_DISK_REMEDY,
  ENOTFOUND: 'Check the host name.',
  ECONNREFUSED: 'Check the host and port, and that the server is up.',
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

export function toFault(error: unknown): Fault {
  if (error instanceof ParquetryError) return { kind: error.kind, message: error.message };
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError && !error.message) return toFault(error.errors[0]);
  const code = errorCode(error) ?? '';
  const text = error instanceof Error ? error.message : String(error);
  return {
    kind: PASSING_SYSTEM_ERRORS.has(code) ? 'passing' : 'lasting',
    message: redact(REMEDIES[code] ? `${text}. ${REMEDIES[code]}` : text),
  };
}

/** Runs `step`, and puts `subject` before the message of any error, whose kind is kept. */
export async function about<T>(subject: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    const { kind, message } = toFault(error);
    throw new ParquetryError(`${subject}: ${message}`, kind, topicOf(error));
  }
}

export function isMissing(error: unknown): boolean {
  return errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';
}

/** Resolves to undefined where the file or folder that `step` reads does not exist. */
export async function unlessMissing<T>(step: Promise<T>): Promise<T | undefined> {
  try {
    return await step;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** Undefined where `call` throws, for a caller to whom the reason does not matter. */
export function unlessThrown<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

export function succeeds(step: Promise<unknown>): Promise<boolean> {
  return step.then(
    () => true,
    () => false,
  );
}
