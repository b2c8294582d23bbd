import { existsSync } from 'node:fs';
import type { CommandModule, InferredOptionTypes } from 'yargs';
import type { Health } from '../driver/journal/health.js';
import type { RunRecord } from '../driver/journal/run-record.js';
import type { Status } from '../driver/journal/status.js';
import { DURATION } from '../support/duration.js';
import { ParquetryError } from '../support/errors.js';
import { counted, formatBytes, formatNumber } from '../support/format.js';
import { EXIT } from './exit-codes.js';
import { jsonFlag, targetFlag, valueFlag } from './flags.js';
import { alignColumns, printLines } from './output/text.js';

function parseAge(text: string): string {
  if (!DURATION.test(text)) throw new Error(`--max-age must be a time like 26h or 2d, not "${text}".`);
  return text;
}

const flags = {
  ...targetFlag,
  check: { type: 'boolean', describe: "Exit 1 if a table's last run failed, or if there is no table" },
  'max-age': valueFlag('With --check: also if a table has not been updated for so long, such as 26h', parseAge),
  ...jsonFlag,
} as const;

export const statusCommand: CommandModule<object, InferredOptionTypes<typeof flags>> = {
  command: 'status',
  describe: 'Show the published tables and the latest runs, or check that all is well',
  builder: (parser) =>
    parser
      .options(flags)
      .example('$0 status --target /data/lake', 'See how last night went')
      .example('$0 status --check --max-age 26h', 'For a monitor'),
  async handler({ target: folder, json, check, maxAge }) {
    if (maxAge && !check) throw new ParquetryError('--max-age needs --check.', 'usage');
    const [{ openTarget }, { missingTarget, readHealth }] = await Promise.all([
      import('../storage/target.js'),
      import('../driver/journal/health.js'),
    ]);
    const target = openTarget(folder);
    if (check) {
      const health = await readHealth(target, maxAge);
      printLines(json ? [JSON.stringify(health)] : healthLines(health));
      if (health.status !== 'ok') process.exitCode = EXIT.failed;
      return;
    }
    const status = await (await import('../driver/journal/status.js')).readStatus(target);
    const isMissing = !existsSync(target.root);
    if (json && isMissing) process.stderr.write(`${missingTarget(target)}\n`);
    printLines(json ? [JSON.stringify(status)] : isMissing ? [missingTarget(target)] : statusLines(status));
    if (status.problems.length > 0) process.exitCode = EXIT.failed;
  },
};

function healthLines({ tables, problems }: Health): string[] {
  return problems.length > 0
    ? problems.map((problem) => `failed: ${problem}`)
    : [`ok: ${counted(tables.length, 'table')}`];
}

function statusLines(status: Status): string[] {
  return [
    ...tableLines(status),
    ...status.problems.map((problem) => `failed: ${problem}`),
    ...status.runs.flatMap(runLines),
  ];
}

function when(time: string): string {
  return `${time.slice(0, 19).replace('T', ' ')} UTC`;
}

function tableLines({ tables, problems }: Status): string[] {
  if (tables.length === 0) return problems.length > 0 ? [] : ['No table is published here yet.'];
  const rows = tables.map(({ name, rows: count, partitions, files, bytes, publishedAt, lastRun }) => [
    name,
    ...[count, partitions, files].map(formatNumber),
    formatBytes(bytes),
    when(publishedAt),
    lastRun?.status ?? '',
  ]);
  return alignColumns(
    [['table', 'rows', 'partitions', 'files', 'size', 'published', 'last run'], ...rows],
    [1, 2, 3, 4],
  );
}

/** Only the newest run lists its jobs. */
function runLines({ run, startedAt, status, jobs, steps, error }: RunRecord, index: number): string[] {
  const heading = `run ${run}, started ${when(startedAt)}: ${status}`;
  if (index > 0) return [heading];
  const lines = jobs
    .toSorted((one, other) => Number(one.status === 'failed') - Number(other.status === 'failed'))
    .flatMap((job) => {
      if (job.status === 'unfinished')
        return `  ${job.name}: unfinished, ${job.tasksDone} of ${counted(job.tasks, 'task')} extracted`;
      const unchanged = job.unchanged?.rows ? ` written, ${formatNumber(job.unchanged.rows)} unchanged` : '';
      return [
        `  ${job.name}: ${job.status}, ${job.error ?? counted(job.rows, 'row') + unchanged}`,
        ...job.warnings.map((text) => `    warning: ${text}`),
      ];
    });
  const failures = steps.flatMap((step) => (step.status === 'failed' ? `  ${step.name}: failed, ${step.error}` : []));
  const opening = error ? [`  it could not start: ${error.replaceAll('\n', '\n  ')}`] : lines;
  return ['', heading, ...opening, ...failures];
}
