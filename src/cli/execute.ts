import { join } from 'node:path';
import type { RunSummary } from '../driver/journal/events.js';
import { run } from '../driver/run.js';
import type { JobFile } from '../jobs/job-file.js';
import { quoteName } from '../sql/fragments.js';
import { SAMPLE_FOLDER, timestampFolder } from '../storage/target.js';
import { formatBytes, formatNumber, shellWord } from '../support/format.js';
import { EXIT } from './exit-codes.js';
import { type RunFlags, withKafkaDefault } from './flags.js';
import { alignColumns, commandName, printLines } from './output/text.js';

/** Runs jobs for a command: progress on stderr, the summary on stdout, and the exit code. */
export async function execute(file: JobFile, flags: RunFlags): Promise<RunSummary> {
  const onEvent = process.stderr.isTTY
    ? (await import('./output/progress.js')).showProgress()
    : (await import('./output/logs.js')).logEvents();
  const stop = new AbortController();
  // A second signal finds no handler, and ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const { only, workers, memory, staging, sample, resume, 'full-refresh': fullRefresh } = flags;
  const { target, upload } = flags.timestamp ? timestamped(flags) : flags;
  const summary = await run(file, {
    target,
    only,
    workers,
    memory,
    upload,
    staging,
    sample,
    resume,
    fullRefresh,
    ...withKafkaDefault(flags),
    signal: stop.signal,
    onEvent,
  });
  printLines(
    flags.json
      ? [JSON.stringify(summary)]
      : summaryLines(summary, sample ? join(target ?? 'target', SAMPLE_FOLDER) : target),
  );
  const { jobs, models = [], views = [] } = summary;
  if ([...jobs, ...models, ...views].some(({ status }) => status === 'failed')) process.exitCode = EXIT.failed;
  else process.exitCode = summary.status === 'ok' ? EXIT.ok : EXIT.hookFailed;
  return summary;
}

function timestamped({ target = 'target', upload }: RunFlags): Pick<RunFlags, 'target' | 'upload'> {
  const folder = timestampFolder();
  return { target: target && join(target, folder), upload: upload?.replace(/\/*$/, `/${folder}`) };
}

function summaryLines({ jobs, hooks, models = [], views = [] }: RunSummary, target: string | undefined): string[] {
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
