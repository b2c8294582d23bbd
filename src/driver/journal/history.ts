import type { Job } from '../../jobs/job-file.js';
import type { Store } from '../../storage/store.js';
import type { Target } from '../../storage/target.js';
import { ParquetryError } from '../../support/errors.js';
import { groupBy } from '../../support/lists.js';
import { oncePerKey } from '../../support/once.js';
import { comingManifest } from '../../table/commit.js';
import type { EarlierRuns } from './events.js';
import { readJournal, runIdAt, runNames } from './journal.js';

const HOUR_MS = 3_600_000;

/** How long a job's staging waits to be resumed. */
export const STAGING_KEPT_MS = 7 * 24 * HOUR_MS;

/** How long a published job counts as done. It is under a day, so that a nightly --resume cannot freeze a table. */
const DONE_MS = 20 * HOUR_MS;

/** What the journals say that earlier runs left of each job. It reads each once, however many jobs ask. */
export class History {
  readonly #target: Target;
  readonly #home: Store;
  readonly #run: string;
  readonly #read = oncePerKey((run: string) => readJournal(this.#target, run));

  /** `run` is the one that resumes. */
  constructor(target: Target, home: Store, run: string) {
    this.#home = home;
    this.#target = target;
    this.#run = run;
  }

  /** The caller holds the table's lock. */
  async of(job: Job, settings: string, isIncremental: boolean): Promise<EarlierRuns> {
    const manifest = await comingManifest(this.#home, job.name);
    const oldest = runIdAt(Date.now() - STAGING_KEPT_MS);
    let isDue = !manifest || Date.parse(manifest.publishedAt) < Date.now() - DONE_MS;
    for (const run of (await runNames(this.#target)).filter((name) => name !== this.#run && name > oldest)) {
      const entries = await this.#read(run);
      const own = entries.filter((entry) => 'job' in entry && entry.job === job.name);
      const start = own.find((entry) => entry.event === 'job:start');
      const isSame = start?.settings === settings;
      const summary = own.find((entry) => entry.event === 'job:end')?.summary;
      const checkpoint = own.findLast((entry) => entry.event === 'job:checkpoint');
      if (summary?.status === 'ok') {
        const isOver = entries.some((entry) => entry.event === 'run:end' && entry.status === 'ok');
        return isSame && !isDue && !isOver ? { published: { run, summary, version: checkpoint?.version } } : {};
      }
      // This run wanted the table anew, so an older one's will not do.
      isDue ||= entries.some((entry) => entry.event === 'run:start' && entry.jobs.includes(job.name));
      const since = own.slice(checkpoint ? own.indexOf(checkpoint) : 0);
      if (since.some(({ event }) => event === 'job:cleared')) return {};
      if (!checkpoint) continue;
      // Its rows are in, though it failed later.
      if (isIncremental && manifest && manifest.run >= run) return {};
      // A power cut may have torn out the line with the settings. Without it, no task can safely be reused.
      if (!start) return {};
      if (!isSame) throw refusal(run, 'the job, its flags or the release');
      const done = since.filter((entry) => entry.event === 'task:done');
      return { unfinished: { ...checkpoint, run, results: groupBy(done, ({ identity }) => identity) } };
    }
    return {};
  }
}

export function refusal(run: string, subject: string): ParquetryError {
  return new ParquetryError(`cannot resume the run ${run}: ${subject} has changed since. Run without --resume.`);
}
