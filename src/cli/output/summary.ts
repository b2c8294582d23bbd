import type { RunSummary } from '../../driver/journal/events.js';
import { formatBytes, formatNumber, shellWord } from '../../support/format.js';
import { quoteName } from '../../support/quoting.js';
import { alignColumns, commandName } from './text.js';

export function summaryLines(
  { jobs, hooks, models = [], views = [] }: RunSummary,
  target: string | undefined,
): string[] {
  const table = jobs.map(({ name, status, rows, rejected, files, bytes, seconds }) =>
    status === 'ok'
      ? [name, status, ...[rows, rejected, files].map(formatNumber), formatBytes(bytes), `${seconds.toFixed(1)} s`]
      : [name, status],
  );
  const lines = alignColumns(
    [['table', 'status', 'rows', 'rejected', 'files', 'size', 'time'], ...table],
    [2, 3, 4, 5, 6],
  );
  if (jobs.length === 0) lines.pop();
  const scores = models.flatMap(({ name, metrics: m }) =>
    m ? [[name, ...[m.auc, m.accuracy, m.baseRate].map((share) => share.toFixed(3)), formatNumber(m.testRows)]] : [],
  );
  if (scores.length > 0)
    lines.push('', ...alignColumns([['model', 'AUC', 'accuracy', 'base rate', 'test rows'], ...scores], [1, 2, 3, 4]));
  const named = hooks.map((hook) => ({ ...hook, name: `hook ${hook.type}` }));
  const notes = [...jobs, ...models, ...views, ...named].flatMap(({ name, status, warnings, error }) => [
    ...warnings.map((warning) => `warning: ${name}: ${warning}`),
    ...(error === null ? [] : [`${status}: ${name}: ${error}`]),
  ]);
  if (notes.length > 0) lines.push('', ...notes);
  const last = jobs.at(-1);
  if (!last || jobs.some(({ status }) => status !== 'ok')) return lines;
  const sql = `SELECT * FROM ${quoteName(last.name)} LIMIT 10`;
  const next = views.length > 0 ? 'serve' : `query ${shellWord(sql)}`;
  return [...lines, '', `Try: ${commandName()} ${next}${target ? ` --target ${shellWord(target)}` : ''}`];
}
