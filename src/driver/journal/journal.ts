import { randomBytes } from 'node:crypto';
import { appendFileSync, closeSync, mkdirSync, openSync } from 'node:fs';
import { open, readdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Target } from '../../storage/target.js';
import { unlessMissing } from '../../support/errors.js';
import { parseJson } from '../../support/json.js';
import { FORMAT_VERSION } from '../../table/manifest.js';
import type { RunEvent } from './events.js';
import { logLine } from './log.js';

const ENDING = '.jsonl';
const PROGRESS_MS = 1000;

export type Entry = RunEvent & { at: string };

/** Sorts by time, and is unique even when two runs start at once. */
export function runIdAt(time: number): string {
  return `${new Date(time).toISOString().replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
}

export function journalPath(target: Target, run: string): string {
  return join(target.runs, run + ENDING);
}

/** Starts a run's journal, or fails. Each event that `emit` gets goes there, to `onEvent`, and as a line into `log`. */
export function startJournal(
  target: Target,
  run: string,
  jobs: string[],
  onEvent: ((event: RunEvent) => void) | undefined,
): { emit(event: RunEvent): void; log: { time: number; text: string }[] } {
  mkdirSync(target.runs, { recursive: true });
  let file: number | undefined = openSync(journalPath(target, run), 'a');
  const progressAt = new Map<string, number>();
  const log: { time: number; text: string }[] = [];

  function write(event: RunEvent): void {
    if (event.event === 'job:progress') {
      if (event.records === 0 || Date.now() - (progressAt.get(event.job) ?? 0) < PROGRESS_MS) return;
      progressAt.set(event.job, Date.now());
    }
    try {
      appendFileSync(file ?? journalPath(target, run), `${JSON.stringify({ at: new Date(), ...event })}\n`);
    } catch (error) {
      // On a full disk the job's own writes fail, with a better message. Publishing never relies on the journal.
      if (event.event === 'run:start') throw error;
    }
    if (event.event !== 'run:end' || file === undefined) return;
    closeSync(file);
    file = undefined;
  }
  function emit(event: RunEvent): void {
    write(event);
    onEvent?.(event);
    const { level, message, fields } = logLine(event) ?? {};
    if (level) log.push({ time: Date.now(), text: `${level.toUpperCase()} ${message} ${JSON.stringify(fields)}` });
  }
  emit({ event: 'run:start', format: FORMAT_VERSION, run, pid: process.pid, host: hostname(), jobs });
  return { emit, log };
}

/** Newest first. */
export async function runNames(target: Target): Promise<string[]> {
  const names = (await unlessMissing(readdir(target.runs))) ?? [];
  return names
    .flatMap((name) => (name.endsWith(ENDING) ? name.slice(0, -ENDING.length) : []))
    .sort()
    .reverse();
}

export async function readJournal(target: Target, run: string): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const line of (await open(journalPath(target, run))).readLines()) {
    // A line that a crash tore is not JSON.
    const entry = parseJson(line) as Entry | undefined;
    if (entry?.event) entries.push(entry);
  }
  return entries;
}
