import { journalPath, readJournal, runNames } from '../driver/journal/journal.js';
import { liveStatus, type RunRecord, summariseRun } from '../driver/journal/run-record.js';
import type { Target } from '../storage/target.js';
import { sum } from '../support/lists.js';
import { quoteText } from '../support/quoting.js';
import { REJECTS } from '../table/rejects.js';
import { FileCache, known, NotFound } from './lookup.js';
import { type Rows, readRows } from './reading.js';
import { type Timeline, timelineOf } from './timeline.js';

const RUNS_LISTED = 30;
const REJECTS_SHOWN = 50;

export interface RunEntry extends Pick<RunRecord, 'run' | 'startedAt' | 'endedAt' | 'status' | 'jobFile'> {
  failed: number;
  jobs: number;
  rows: number;
  warnings: number;
}

export type RunDetails = RunRecord & Timeline;

export class Runs {
  readonly #target: Target;
  readonly #details = new FileCache<RunDetails | undefined>(2 * RUNS_LISTED);

  constructor(target: Target) {
    this.#target = target;
  }

  async list(): Promise<RunEntry[]> {
    const entries: RunEntry[] = [];
    for (const name of (await runNames(this.#target)).slice(0, RUNS_LISTED)) {
      const details = await this.#read(name);
      if (!details) continue;
      const { run, startedAt, endedAt, status, jobFile, jobs } = details;
      const failed = jobs.filter((job) => job.status === 'failed').length;
      const rows = sum(jobs, (job) => ('rows' in job ? job.rows : 0));
      const warnings = sum(jobs, (job) => job.warnings.length);
      entries.push({ run, startedAt, endedAt, status, jobFile, failed, jobs: jobs.length, rows, warnings });
    }
    return entries;
  }

  async describe(name: string): Promise<RunDetails> {
    const details = await this.#read(known('run', name, await runNames(this.#target)));
    if (!details) throw new NotFound('run', name);
    return details;
  }

  async rejects(name: string): Promise<Rows> {
    const run = quoteText(known('run', name, await runNames(this.#target)));
    return readRows(
      this.#target,
      `SELECT job, file, line, reason, raw FROM ${REJECTS} WHERE run = ${run} LIMIT ${REJECTS_SHOWN}`,
    );
  }

  async #read(name: string): Promise<RunDetails | undefined> {
    const details = await this.#details.get(journalPath(this.#target, name), async () => {
      const entries = await readJournal(this.#target, name);
      const record = summariseRun(entries);
      return record && { ...record, ...timelineOf(entries) };
    });
    // A run can die without a change to its journal.
    return details && { ...details, status: liveStatus(details) };
  }
}
