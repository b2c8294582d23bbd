import type { CommandModule } from 'yargs';
import type { RunRecord } from '../driver/journal/run-record.js';
import type { Status } from '../driver/journal/status.js';
import { counted, formatBytes, formatNumber } from '../support/format.js';
import { EXIT } from './exit-codes.js';
import { jsonFlag, targetFlag } from './flags.js';
import { alignColumns, printLines } from './output/text.js';

export const statusCommand: CommandModule<object, { target: string | undefined; json: boolean | undefined }> = {
  command: 'status',
  describe: 'Show the published tables and the latest runs',
  builder: (parser) =>
    parser.options({ ...targetFlag, ...jsonFlag }).example('$0 status --target /data/lake', 'See how last night went'),
  async handler({ target, json }) {
    const status = await (await import('../driver/journal/status.js')).readStatus(target);
    printLines(
      json
        ? [JSON.stringify(status)]
        : [
            ...tableLines(status),
            ...status.problems.map((problem) => `failed: ${problem}`),
            ...status.runs.flatMap(runLines),
          ],
    );
    if (status.problems.length > 0) process.exitCode = EXIT.failed;
  },
};

function when(time: string): string {
  return `${time.slice(0, 19).replace('T', ' ')} UTC`;
}

function tableLines({ tables }: Status): string[] {
  if (tables.length === 0) return ['No table is published here yet.'];
  const rows = tables.map(({ name, rows: count, partitions, files, bytes, publishedAt }) => [
    name,
    ...[count, partitions, files].map(formatNumber),
    formatBytes(bytes),
    when(publishedAt),
  ]);
  return alignColumns([['table', 'rows', 'partitions', 'files', 'size', 'published'], ...rows], [1, 2, 3, 4]);
}

/** Only the newest run lists its jobs. */
function runLines({ run, startedAt, status, jobs }: RunRecord, index: number): string[] {
  const heading = `run ${run}, started ${when(startedAt)}: ${status}`;
  if (index > 0) return [heading];
  const lines = jobs.flatMap((job) => {
    if (job.status === 'unfinished')
      return `  ${job.name}: unfinished, ${job.tasksDone} of ${counted(job.tasks, 'task')} extracted`;
    return [
      `  ${job.name}: ${job.status}, ${job.error ?? counted(job.rows, 'row')}`,
      ...job.warnings.map((text) => `    warning: ${text}`),
    ];
  });
  return ['', heading, ...lines];
}
