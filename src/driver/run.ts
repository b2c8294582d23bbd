import { runHooks } from '../hooks/index.js';
import type { JobFile } from '../jobs/job-file.js';
import type { RunSummary } from './journal/events.js';
import { startJournal } from './journal/journal.js';
import type { RunOptions } from './options.js';
import { orderJobs } from './planning/order-jobs.js';
import { withRunResources } from './scheduling/open-run.js';
import { runInOrder } from './scheduling/run-in-order.js';
import { sweepStaging } from './scheduling/sweep-staging.js';

/** Runs a job file's jobs and hooks. What fails shows in the summary; only a run that cannot start throws. */
export function run(file: JobFile, options: RunOptions = {}): Promise<RunSummary> {
  return withRunResources(file, options, async (opened) => {
    const ordered = await orderJobs(file, options.only, opened.engine);
    const names = file.tables.filter((name) => ordered.some(({ job }) => job.name === name));
    const { emit, log } = startJournal(opened.target, opened.run, names, options.onEvent);
    const context = { ...opened, emit };
    await sweepStaging(context, names);

    const jobs = await runInOrder(ordered, context);
    jobs.sort((one, other) => names.indexOf(one.name) - names.indexOf(other.name));
    const tables = jobs.filter(({ status }) => status === 'ok').map(({ name }) => name);
    const allPublished = tables.length === jobs.length;

    const hooks = await runHooks(
      context.sample ? [] : file.hooks,
      { ...context, tables, log, allPublished },
      (summary) => emit({ event: 'hook:end', summary }),
    );
    const hasAnalyses = !context.sample && Object.keys({ ...file.models, ...file.views }).length > 0;
    const analyses = hasAnalyses
      ? await (await import('./analyses.js')).runAnalyses(file, options.only, jobs, context)
      : {};

    const later = [...hooks, ...Object.values(analyses).flat()];
    const status = allPublished && later.every((step) => step.status !== 'failed') ? 'ok' : 'failed';
    emit({ event: 'run:end', status });
    return { run: context.run, status, jobs, hooks, ...analyses };
  });
}
