import * as z from 'zod';
import { FAULT_KINDS } from '../../support/errors.js';
import { parseJson } from '../../support/json.js';

// All that passes through Kafka. Tasks and results lie in staging, and messages only point to them.

const VERSION = 1;
const MAX_FAULT_LENGTH = 8000;

const name = z.string().min(1).max(200);
const count = z.int().min(0);

/** A run numbers the attempts that it sends out, from 1. */
const attempt = { run: name, attempt: count };
const pointer = { staging: z.string().min(1), key: z.string().min(1) };

/** The only message on the task topic. */
const task = z.object({ type: z.literal('task'), ...attempt, ...pointer });

/** Asks every executor whether it can reach a job's staging and files. */
const check = z.object({ type: z.literal('check'), ...attempt, ...pointer });

/** A run is alive, and wants these attempts and any past `latest`. All others are to stop. */
const pulse = z.object({
  type: z.literal('pulse'),
  run: name,
  isBeat: z.boolean(),
  hasEnded: z.boolean(),
  latest: count,
  unstarted: z.array(count),
  started: z.array(count),
});

/** All that there is to know of an executor, so that no missed message matters. */
const status = z.object({
  type: z.literal('status'),
  executor: name,
  isBeat: z.boolean(),
  release: name,
  workers: count,
  /** What Kafka has assigned to it, of the task topic. */
  partitions: z.array(count),
  running: z.array(z.object({ ...attempt, records: count })),
});

const outcome = z.object({
  type: z.literal('outcome'),
  executor: name,
  ...attempt,
  verdict: z.discriminatedUnion('is', [
    z.object({ is: z.literal('done'), key: z.string().min(1) }),
    z.object({ is: z.literal('failed'), kind: z.enum(FAULT_KINDS), message: z.string() }),
    z.object({ is: z.literal('declined') }),
  ]),
});

const message = z.discriminatedUnion('type', [task, check, pulse, status, outcome]);

export type Message = z.output<typeof message>;
export type MessageOf<Type extends Message['type']> = Extract<Message, { type: Type }>;
export type Verdict = MessageOf<'outcome'>['verdict'];

export function encode(value: Message): Buffer {
  const shorten = (key: string, part: unknown): unknown =>
    key === 'message' ? String(part).slice(0, MAX_FAULT_LENGTH) : part;
  return Buffer.from(JSON.stringify({ version: VERSION, ...value }, shorten));
}

/** The message, or why it is none. The reason repeats nothing of it. */
export function decode(bytes: Buffer | null): Message | string {
  const value = parseJson(bytes?.toString() ?? '');
  const version = z.object({ version: z.int() }).safeParse(value).data?.version;
  if (version === undefined) return 'it is not a message of ours';
  if (version !== VERSION) return `it has version ${version}, and this release reads version ${VERSION}`;
  const { data, error } = message.safeParse(value);
  return data ?? `its field "${error.issues[0]?.path.join('.')}" is wrong`;
}
