import { appendFileSync, mkdirSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Target } from '../storage/target.js';
import { errorCode, unlessMissing } from '../support/errors.js';
import { parseJson } from '../support/json.js';
import type { JobSummary, RunEvent } from './events.js';

type Entry = RunEvent & { at: string };

/** What a journal says of its run. `interrupted` is a run whose process ended without a word. */
export interface RunRecord {
  run: string;
  startedAt: string;
  status: 'ok' | 'failed' | 'running' | 'interrupted';
  jobs: (JobSummary | { name: string; status: 'unfinished'; tasks: number; tasksDone: number })[];
}

/** Gives a function that adds an event to `<target>/runs/<run>.jsonl`. Only its first call can fail. */
export function openJournal(target: Target, run: string): (event: RunEvent) => void {
  mkdirSync(target.runs, { recursive: true });
  return (event) => {
    if (event.event === 'job:progress') return;
    try {
      appendFileSync(join(target.runs, `${run}.jsonl`), `${JSON.stringify({ at: new Date(), ...event })}\n`);
    } catch (error) {
      // On a full disk the job's own writes fail, with a better message. Publishing never relies on the journal.
      if (event.event === 'run:start') throw error;
    }
  };
}

/** The latest runs, newest first. */
export async function recentRuns(target: Target, count: number): Promise<RunRecord[]> {
  const names = ((await unlessMissing(readdir(target.runs))) ?? []).filter((name) => name.endsWith('.jsonl'));
  const records: RunRecord[] = [];
  for (const name of names.sort().reverse().slice(0, count)) {
    // A line that a crash tore is not JSON.
    const lines = (await readFile(join(target.runs, name), 'utf8')).split('\n');
    const record = summarise(lines.flatMap((line) => (parseJson(line) as Entry | undefined) ?? []));
    if (record) records.push(record);
  }
  return records;
}

function summarise([start, ...entries]: Entry[]): RunRecord | undefined {
  if (start?.event !== 'run:start') return undefined;
  const jobs = start.jobs.map((name): RunRecord['jobs'][number] => {
    const own = entries.filter((entry) => 'job' in entry && entry.job === name);
    const planned = own.findLastIndex(({ event }) => event === 'job:plan');
    const [plan, end] = [own[planned], own.at(-1)];
    if (end?.event === 'job:end') return end.summary;
    const done = new Set(own.slice(planned).flatMap((entry) => (entry.event === 'task:done' ? entry.task : [])));
    const tasks = plan?.event === 'job:plan' ? plan.tasks : [];
    return {
      name,
      status: 'unfinished',
      tasks: tasks.length,
      tasksDone: tasks.filter(({ id }) => done.has(id)).length,
    };
  });
  const end = entries.at(-1);
  const unended = start.host !== hostname() || isAlive(start.pid) ? 'running' : 'interrupted';
  return { run: start.run, startedAt: start.at, status: end?.event === 'run:end' ? end.status : unended, jobs };
}

function isAlive(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}
