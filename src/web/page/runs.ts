import * as Plot from '@observablehq/plot';
import { byCause, formatBytes } from '../../support/format.js';
import { sum } from '../../support/lists.js';
import type { RunDetails } from '../runs.js';
import { ask } from './ask.js';
import {
  badge,
  type Child,
  card,
  chart,
  el,
  empty,
  facts,
  failure,
  figures,
  fill,
  heading,
  later,
  link,
  warning,
} from './dom.js';
import { jobGraph } from './job-graph.js';
import { sortedBy, table, valueTable } from './table.js';
import { whatFailed } from './what-failed.js';
import { duration, moment, secondsBetween, whole } from './words.js';

const POLL_MS = 1000;
const OUTCOMES = { done: '#4c9a6a', running: '#4a86d4', retried: '#d1493f', stopped: '#a9adb3' };
const STAGES = {
  waiting: 'waiting',
  plan: 'planning',
  extract: 'extracting',
  repartition: 'joining files',
  check: 'checking',
  publish: 'publishing',
  upload: 'uploading',
};

/** Asks each second, until the visitor leaves. It draws only when the answer has changed, so that focus and tooltips stay. */
async function live<T>(
  left: AbortSignal,
  get: () => Promise<T>,
  draw: (answer: T) => Child,
  goesOn: (answer: T) => boolean,
): Promise<Child> {
  const [problem, body] = [el('div'), el('div')];
  let drawn = '';
  const step = async (): Promise<void> => {
    const answer = await get();
    fill(problem);
    if (JSON.stringify(answer) !== drawn) fill(body, draw(answer));
    drawn = JSON.stringify(answer);
    if (goesOn(answer)) setTimeout(again, POLL_MS);
  };
  const onError = (error: unknown): void => {
    fill(problem, failure(error));
    setTimeout(again, POLL_MS);
  };
  const again = (): unknown => left.aborted || step().catch(onError);
  await step();
  return [problem, body];
}

export async function runsPage(left: AbortSignal): Promise<Child> {
  const list = await live(
    left,
    () => ask('runs'),
    (runs) => {
      const rows = runs.map(({ run, startedAt, endedAt, status, jobFile, jobs, failed, rows: count, warnings }) => [
        sortedBy(Date.parse(startedAt), link('runs', run, moment(startedAt))),
        badge(status),
        jobFile?.split('/').at(-1),
        endedAt && sortedBy(secondsBetween(startedAt, endedAt), duration(secondsBetween(startedAt, endedAt))),
        ...[jobs, failed, count, warnings].map(whole),
      ]);
      const headings = ['Started', 'Status', 'Job file', 'Time', 'Jobs', 'Failed', 'Rows written', 'Warnings'];
      return card(
        '',
        rows.length > 0
          ? table(headings, rows, [3, 4, 5, 6, 7])
          : empty('No run yet. Start one with "parquetry run", and it shows here.'),
      );
    },
    () => true,
  );
  return [heading('Runs', 'The latest first.'), list];
}

export function runPage(name: string, left: AbortSignal): Promise<Child> {
  const get = async (): Promise<RunDetails> => {
    const run = await ask('run', { name });
    return run.status === 'running' ? { ...run, lastAt: new Date().toISOString() } : run;
  };
  return live(left, get, drawRun, ({ status }) => status === 'running');
}

function drawRun(run: RunDetails): Child {
  const { jobs, retries, steps } = run;
  const rejected = sum(jobs, (job) => ('rejected' in job ? job.rejected : 0));
  const warnings = byCause(
    [...jobs, ...steps].flatMap(({ name, warnings }) => warnings.map((error) => ({ name, error }))),
  );
  const origin = { 'Job file': run.jobFile, Command: run.command, Host: run.host, 'Its time zone': run.timeZone };
  // The skipped jobs are folded away beside their cause.
  const ranked = ['failed', 'unfinished', 'ok'].flatMap((wanted) => jobs.filter(({ status }) => status === wanted));
  const retryRows = retries.map(({ at, job, task, message }) => [moment(at), job, task, message]);
  return [
    heading(`Run of ${moment(run.startedAt)}`, run.run),
    whatFailed(run),
    figures({
      Status: badge(run.status),
      Time: duration(secondsBetween(run.startedAt, run.lastAt)),
      Rows: whole(sum(jobs, (job) => ('rows' in job ? job.rows : job.records))),
      Rejected: whole(rejected),
      Attempts: whole(run.attemptCount),
      Retries: whole(retries.length),
    }),
    facts(origin),
    warnings.length > 0 && card('Warnings', warnings.map(warning)),
    jobs.length > 0 &&
      card(
        'Jobs',
        table(
          ['Job', 'Status', 'Progress', 'Rows', 'Rejected', 'Size', 'Time'],
          ranked.map((job) => jobRow(job, run)),
          [3, 4, 5, 6],
        ),
      ),
    jobGraph(run),
    jobs.length > 0 && card('Tasks by executor', timeline(run)),
    retries.length > 0 && card('Retries', table(['When', 'Job', 'Task', 'Cause'], retryRows)),
    rejected > 0 &&
      card('The first bad records', later('Loading…', ask('rejects', { name: run.run }).then(valueTable))),
  ];
}

function jobRow(job: RunDetails['jobs'][number], run: RunDetails): Child[] {
  if (job.status === 'unfinished') {
    const { name, stage, tasks, tasksDone, records } = job;
    const bar = el('progress', {
      max: Math.max(1, tasks),
      value: tasksDone,
      'aria-label': `${tasksDone} of ${tasks} tasks`,
    });
    const state = stage === 'waiting' ? badge(stage) : [badge(run.status), ` ${STAGES[stage]}`];
    return [name, state, bar, whole(records)];
  }
  const { name, status, rows, rejected, bytes, seconds } = job;
  if (status !== 'ok') return [name, badge(status), '', '', '', '', sortedBy(seconds, duration(seconds))];
  return [
    link('tables', name),
    badge(status),
    'published',
    whole(rows),
    whole(rejected),
    sortedBy(bytes, formatBytes(bytes)),
    sortedBy(seconds, duration(seconds)),
  ];
}

function timeline({ attempts, attemptCount, startedAt, lastAt, status }: RunDetails): Child {
  if (attempts.length === 0) return empty('No task has started.');
  // An executor with several workers runs tasks side by side.
  const lanes = new Map<string, string[]>();
  const bars = attempts.map(({ job, task, label, attempt, executor, start, end = lastAt, outcome }) => {
    const ends = lanes.get(executor) ?? [];
    const lane = [...ends, start].findIndex((busyUntil) => busyUntil <= start);
    lanes.set(executor, ends.toSpliced(lane, 1, end));
    return {
      lane: lane === 0 ? executor : `${executor} (${lane + 1})`,
      from: secondsBetween(startedAt, start),
      to: secondsBetween(startedAt, end),
      outcome: outcome === 'running' && status !== 'running' ? 'stopped' : outcome,
      title: `${job}: ${task}\n${label && `${label}\n`}attempt ${attempt}, ${duration(secondsBetween(start, end))}`,
    };
  });
  const names = [...new Set(bars.map(({ lane }) => lane))];
  const draw = (width: number): Element =>
    Plot.plot({
      width,
      height: 60 + 32 * names.length,
      marginLeft: Math.min(width / 3, 20 + 7.5 * Math.max(...names.map(({ length }) => length))),
      marginBottom: 40,
      x: { label: 'seconds', grid: true, zero: true },
      y: { label: null, type: 'band' },
      color: { domain: Object.keys(OUTCOMES), range: Object.values(OUTCOMES), legend: true },
      marks: [
        Plot.barX(bars, {
          x1: 'from',
          x2: 'to',
          y: 'lane',
          fill: 'outcome',
          title: 'title',
          tip: true,
          rx: 2,
          stroke: 'var(--card)',
          strokeWidth: 0.5,
        }),
      ],
    });
  const cut =
    attemptCount > attempts.length && el('p', { class: 'faint' }, `The latest ${whole(attempts.length)} attempts.`);
  return [chart('When each executor ran each task', draw), cut];
}
