import type { Entry } from '../driver/journal/journal.js';

/** A browser draws no more than this usefully. */
const ATTEMPTS_SHOWN = 5000;

export interface Attempt {
  job: string;
  task: string;
  label: string;
  attempt: number;
  executor: string;
  start: string;
  end?: string;
  outcome: 'running' | 'done' | 'retried' | 'stopped';
}

export interface Timeline {
  /** The latest, of `attemptCount`. */
  attempts: Attempt[];
  attemptCount: number;
  retries: { at: string; job: string; task: string; message: string }[];
  /** The jobs that had begun to change their tables. */
  publishing: string[];
  /** The time of the last entry. */
  lastAt: string;
}

export function timelineOf(entries: readonly Entry[]): Timeline {
  const attempts: Attempt[] = [];
  const retries: Timeline['retries'] = [];
  const publishing: string[] = [];
  const [open, labels] = [new Map<string, Attempt>(), new Map<string, string>()];
  const end = (key: string, at: string, outcome: Attempt['outcome']): void => {
    Object.assign(open.get(key) ?? {}, { end: at, outcome });
    open.delete(key);
  };
  for (const entry of entries) {
    const { at } = entry;
    const key = 'task' in entry ? `${entry.job}/${entry.task}` : '';
    if (entry.event === 'job:plan') for (const { id, label } of entry.tasks) labels.set(`${entry.job}/${id}`, label);
    if (entry.event === 'task:start') {
      const { job, task, attempt, executor } = entry;
      const started: Attempt = {
        job,
        task,
        label: labels.get(key) ?? '',
        attempt,
        executor,
        start: at,
        outcome: 'running',
      };
      end(key, at, 'stopped');
      open.set(key, started);
      attempts.push(started);
    }
    if (entry.event === 'job:stage' && entry.stage === 'publish') publishing.push(entry.job);
    if (entry.event === 'task:done') end(key, at, 'done');
    if (entry.event === 'task:retry') end(key, at, 'retried');
    if (entry.event === 'task:retry' || entry.event === 'job:retry')
      retries.push({ at, job: entry.job, task: 'task' in entry ? entry.task : '', message: entry.message });
    if (entry.event === 'job:end')
      for (const [other, { job }] of open) if (job === entry.job) end(other, at, 'stopped');
  }
  return {
    attempts: attempts.slice(-ATTEMPTS_SHOWN),
    attemptCount: attempts.length,
    retries: retries.slice(-ATTEMPTS_SHOWN),
    publishing,
    lastAt: entries.at(-1)?.at ?? '',
  };
}
