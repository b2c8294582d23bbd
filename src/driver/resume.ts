import { existsSync } from 'node:fs';
import type { Job } from '../jobs/job-file.js';
import type { SourcePlan } from '../sources/source.js';
import type { Target } from '../storage/target.js';
import { ParquetryError } from '../support/errors.js';
import { fingerprint } from '../support/hash.js';
import { groupBy } from '../support/lists.js';
import { RELEASE } from '../support/release.js';
import type { TableFiles } from '../table/layout.js';
import { manifestKey, readManifest } from '../table/manifest.js';
import type { JobContext } from './context.js';
import type { Checkpoint, JobSummary, TaskResults } from './events.js';
import type { ExtractionRequest } from './extraction.js';
import { type Entry, readJournal, runNames } from './journal.js';

// A resumed job is planned again. Each task has an identity, made of all that decides its rows, and one whose identity
// the journal has a result for is not run. So a task is reused only if it reads the very same rows.

/** What an earlier run left of a job that it did not finish. */
export interface Unfinished extends Checkpoint {
  run: string;
  results: TaskResults;
}

export interface Earlier {
  unfinished?: Unfinished;
  /** Present if the job published, in a run that did not succeed as a whole. */
  published?: { run: string; summary: JobSummary };
}

type Flags = Pick<JobContext, 'connections' | 'upload' | 'fullRefresh'> & { staging: string };

/** Stands for the job, and for all else that decides what it stages. */
export function settingsOf(job: Job, { connections, upload, fullRefresh, staging }: Flags): string {
  const connection = job.source.type === 'database' && connections[job.source.connection];
  const server = connection && [connection.location, connection.user];
  // A short password in a URL could be found from its hash.
  const written = JSON.stringify(job).replace(/:\/\/[^/@"]*@/g, '://');
  return fingerprint([written, server, upload?.location, fullRefresh, staging, RELEASE]);
}

/** Reads each journal once, however many jobs ask. */
export class History {
  readonly #target: Target;
  readonly #run: string;
  readonly #journals = new Map<string, Promise<Entry[]>>();

  /** `run` is the one that resumes. */
  constructor(target: Target, run: string) {
    this.#target = target;
    this.#run = run;
  }

  /** The caller holds the table's lock. */
  async of(job: Job, settings: string): Promise<Earlier> {
    for (const run of (await runNames(this.#target)).filter((name) => name !== this.#run)) {
      const reading = this.#journals.get(run) ?? readJournal(this.#target, run);
      this.#journals.set(run, reading);
      const entries = await reading;
      const own = entries.filter((entry) => 'job' in entry && entry.job === job.name);
      const end = own.find((entry) => entry.event === 'job:end');
      const isSame = own.some((entry) => entry.event === 'job:start' && entry.settings === settings);
      if (end?.summary.status === 'ok') {
        const isOver = entries.some((entry) => entry.event === 'run:end' && entry.status === 'ok');
        const isThere = existsSync(this.#target.final.path(manifestKey(job.name)));
        return isSame && isThere && !isOver ? { published: { run, summary: end.summary } } : {};
      }
      const last = own.findLast((entry) => entry.event === 'job:checkpoint' || entry.event === 'job:cleared');
      if (!last) continue;
      if (last.event === 'job:cleared' || (await this.#wasAppended(job, run))) return {};
      if (!isSame) throw refusal(run, 'the job, its flags or the release');
      const done = own.slice(own.indexOf(last)).filter((entry) => entry.event === 'task:done');
      return { unfinished: { ...last, run, results: groupBy(done, ({ identity }) => identity) } };
    }
    return {};
  }

  /** Whether that run's rows are in, though it failed later. */
  async #wasAppended({ name, mode }: Job, run: string): Promise<boolean> {
    return mode === 'append' && ((await readManifest(this.#target.final, name))?.run ?? '') >= run;
  }
}

/** The part of a request that has a plan journalled, and lets it use the results of the one that it resumes. */
export function checkpointing(
  { job, bus, stagedBy, finished, sample, emit }: Required<JobContext>,
  tables: readonly TableFiles[],
  unfinished: Unfinished | undefined,
): Pick<ExtractionRequest, 'workers' | 'resumed' | 'onPlan'> {
  const workers = unfinished?.workers ?? bus.capacity;
  function onPlan(plan: SourcePlan): void {
    const version = plan.version && !sample ? fingerprint([plan.version, tables]) : undefined;
    finished.clear();
    if (version && version === unfinished?.version) {
      for (const [identity, result] of unfinished.results) finished.set(identity, result);
    } else if (unfinished) {
      if (job.source.type !== 'database') throw refusal(unfinished.run, 'its input');
      const message = `the snapshot of the run ${unfinished.run} is gone, so the table is read from the start.`;
      emit({ event: 'job:warning', message });
    }
    emit({ event: 'job:checkpoint', stagedBy, version, workers, memo: plan.memo });
  }
  return { workers, resumed: unfinished?.memo, onPlan };
}

function refusal(run: string, subject: string): ParquetryError {
  return new ParquetryError(`cannot resume the run ${run}: ${subject} has changed since. Run without --resume.`);
}
