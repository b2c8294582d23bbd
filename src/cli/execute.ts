import { basename, join } from 'node:path';
import type { RunSummary } from '../driver/journal/events.js';
import { run } from '../driver/run.js';
import type { JobFile } from '../jobs/job-file.js';
import { openTarget, timestampFolder } from '../storage/target.js';
import { EXIT } from './exit-codes.js';
import { type RunFlags, withKafkaDefault } from './flags.js';
import { commandOrigin } from './origin.js';
import { summaryLines } from './output/summary.js';
import { printLines } from './output/text.js';

/** Runs jobs for a command: progress on stderr, the summary on stdout, and the exit code. */
export async function execute(file: JobFile, flags: RunFlags): Promise<RunSummary> {
  const onEvent = process.stderr.isTTY
    ? (await import('./output/progress.js')).showProgress()
    : (await import('./output/logs.js')).logEvents();
  const stop = new AbortController();
  // A second signal finds no handler, and ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const { target, upload } = flags.timestamp ? timestamped(flags) : flags;
  const { sample, 'upload-only': uploadOnly, 'full-refresh': fullRefresh } = flags;
  const summary = await run(file, {
    ...flags,
    target,
    upload,
    uploadOnly,
    fullRefresh,
    ...withKafkaDefault(flags),
    signal: stop.signal,
    origin: commandOrigin(),
    onEvent,
  });
  const folder = sample ? join(target ?? 'target', basename(openTarget(target).sample)) : target;
  const onlyOn = uploadOnly && !sample ? upload : undefined;
  printLines(flags.json ? [JSON.stringify(summary)] : summaryLines(summary, folder, onlyOn));
  const { jobs, models = [], views = [] } = summary;
  if ([...jobs, ...models, ...views].some(({ status }) => status === 'failed')) process.exitCode = EXIT.failed;
  else process.exitCode = summary.status === 'ok' ? EXIT.ok : EXIT.hookFailed;
  return summary;
}

function timestamped({ target = 'target', upload }: RunFlags): Pick<RunFlags, 'target' | 'upload'> {
  const folder = timestampFolder();
  return { target: target && join(target, folder), upload: upload?.replace(/\/*$/, `/${folder}`) };
}
