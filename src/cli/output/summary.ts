import type { JobSummary, RunSummary } from '../../driver/journal/events.js';
import { byCause, counted, formatBytes, formatNumber, shellWord } from '../../support/format.js';
import { sum } from '../../support/lists.js';
import { quoteName } from '../../support/quoting.js';
import { commandName } from '../origin.js';
import { alignColumns, printable } from './text.js';

/** So many need a total. */
const MANY_JOBS = 10;

export function summaryLines(
  { jobs, hooks, models = [], views = [], warnings: general = [] }: RunSummary,
  target: string | undefined,
  onlyOn?: string,
): string[] {
  // The end of the output is what stays on the screen, so all that went wrong comes last.
  const having = <Step extends { status: string }>(steps: Step[], wanted: string): Step[] =>
    steps.filter(({ status }) => status === wanted);
  const table = ['ok', 'skipped', 'failed']
    .flatMap((status) => having(jobs, status))
    .map(({ name, status, rows, rejected, files, bytes, seconds }) =>
      status === 'ok'
        ? [name, status, ...[rows, rejected, files].map(formatNumber), formatBytes(bytes), `${seconds.toFixed(1)} s`]
        : [name, status],
    );
  const lines = alignColumns(
    [['table', 'status', 'rows', 'rejected', 'files', 'size', 'time'], ...table],
    [2, 3, 4, 5, 6],
  );
  if (jobs.length === 0) lines.pop();
  const savings = [...totalLines(jobs), ...savingLines(jobs)];
  if (savings.length > 0) lines.push('', ...savings);
  const scores = models.flatMap(({ name, metrics: m }) =>
    m ? [[name, ...[m.auc, m.accuracy, m.baseRate].map((share) => share.toFixed(3)), formatNumber(m.testRows)]] : [],
  );
  if (scores.length > 0)
    lines.push('', ...alignColumns([['model', 'AUC', 'accuracy', 'base rate', 'test rows'], ...scores], [1, 2, 3, 4]));
  const named = hooks.map((hook) => ({ ...hook, name: `hook ${hook.type}` }));
  const steps = [...jobs, ...models, ...views, ...named];
  const warnings = steps.flatMap(({ name, warnings }) => warnings.map((error) => ({ name, error })));
  const notes = [
    ...byCause(warnings).map((line) => `warning: ${line}`),
    ...['skipped', 'failed'].flatMap((status) =>
      byCause(having(steps, status).filter(({ error }) => error !== null)).map((line) => `${status}: ${line}`),
    ),
  ];
  notes.unshift(...general.map((warning) => `warning: ${printable(warning)}`));
  if (notes.length > 0) lines.push('', ...notes);
  const last = jobs.at(-1);
  if (!last || jobs.some(({ status }) => status !== 'ok') || having(steps, 'failed').length > 0) return lines;
  if (onlyOn) return [...lines, '', `Try: ${commandName()} verify --upload ${shellWord(onlyOn)}`];
  const sql = `SELECT * FROM ${quoteName(last.name)} LIMIT 10`;
  const next = views.length > 0 ? 'serve' : `query ${shellWord(sql)}`;
  return [...lines, '', `Try: ${commandName()} ${next}${target ? ` --target ${shellWord(target)}` : ''}`];
}

function totalLines(jobs: readonly JobSummary[]): string[] {
  if (jobs.length < MANY_JOBS) return [];
  const [published, rows] = [jobs.filter(({ status }) => status === 'ok').length, sum(jobs, (job) => job.rows)];
  return [`Published ${published} of ${counted(jobs.length, 'table')}, with ${counted(rows, 'row')}.`];
}

/** One line for all jobs, since a mirror may have hundreds. */
function savingLines(jobs: readonly JobSummary[]): string[] {
  const skipped = jobs.flatMap(({ unchanged }) => (unchanged?.partitions ? unchanged : []));
  const deleting = jobs.filter(({ deleted }) => deleted);
  const [rows, partitions] = [sum(skipped, (one) => one.rows), sum(skipped, (one) => one.partitions)];
  const deleted = sum(deleting, (job) => job.deleted ?? 0);
  return [
    skipped.length > 0 &&
      `Skipped ${counted(rows, 'unchanged row')}, in ${counted(partitions, 'partition')} of ${counted(skipped.length, 'table')}.`,
    deleting.length > 0 && `Deleted ${counted(deleted, 'row')} from ${counted(deleting.length, 'table')}.`,
  ].filter((line) => line !== false);
}
