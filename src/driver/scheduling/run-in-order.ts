import pLimit, { type LimitFunction } from 'p-limit';
import type { Job } from '../../jobs/job-file.js';
import { connectionTurns, type Turns } from '../../sources/database/turns.js';
import type { RunContext } from '../context.js';
import type { JobSummary } from '../journal/events.js';
import type { OrderedJob } from '../planning/order-jobs.js';
import { withTurns } from './run-task.js';
import { blankSummary, runWithLock } from './run-with-lock.js';

/** Jobs beyond one for each worker, so that some can plan and publish, which is mostly waiting, while the others extract. */
const SPARE_JOBS = 4;

/** Starts each job once the tables that it reads are published. A mirror's instant is let go when its jobs have ended. */
export function runInOrder(
  ordered: readonly OrderedJob[],
  context: RunContext,
  letGo: (connection: string) => Promise<void>,
): Promise<JobSummary[]> {
  return withTurns(context.bus, SPARE_JOBS, (jobTurns) => {
    const endings = startAll(ordered, context, jobTurns);
    for (const connection of context.instants.keys()) {
      const own = endings.filter((_, index) => ordered[index]?.job.mirror?.connection === connection);
      void Promise.allSettled(own).then(() => letGo(connection));
    }
    return Promise.all(endings);
  });
}

function startAll(ordered: readonly OrderedJob[], context: RunContext, jobTurns: LimitFunction): Promise<JobSummary>[] {
  const running = new Map<string, Promise<JobSummary>>();
  const turnsByConnection = new Map<string, Turns>();
  for (const { job, reads } of ordered) {
    const ending = Promise.all(reads.flatMap((name) => running.get(name) ?? [])).then(async (inputs) => {
      const missing = inputs.find(({ status }) => status !== 'ok');
      const turns = sourceTurns(job, context, turnsByConnection);
      const summary = missing
        ? skipped(job, missing)
        : await jobTurns(() => runWithLock({ job, reads, turns }, context));
      context.emit({ event: 'job:end', job: job.name, summary });
      return summary;
    });
    running.set(job.name.toLowerCase(), ending);
  }
  return [...running.values()];
}

/** Every job that one failure holds up gets the same message, which names the failed job. */
function skipped(job: Job, input: JobSummary): JobSummary {
  const error = input.status === 'skipped' ? input.error : `it depends on "${input.name}", which was not published.`;
  return { ...blankSummary(job), status: 'skipped', error };
}

/** Jobs on one database server share its `max_connections`. */
function sourceTurns({ source }: Job, { connections, bus }: RunContext, known: Map<string, Turns>): Turns {
  const connection = source.type === 'database' ? connections[source.connection] : undefined;
  if (!connection) return { job: pLimit(1), task: pLimit(Number.POSITIVE_INFINITY), keepsSessions: false };
  // A cluster can grow at any time, and its executors outlive the run.
  const executors = bus.onResize ? Number.POSITIVE_INFINITY : bus.capacity;
  const turns = known.get(connection.name) ?? connectionTurns(connection, executors);
  known.set(connection.name, turns);
  return turns;
}
