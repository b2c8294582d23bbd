import yargs from 'yargs';
import { optimiseLess } from '../support/compiler.js';
import { errorCode, ParquetryError, toFault } from '../support/errors.js';
import { RELEASE } from '../support/release.js';
import { convertCommand } from './convert.js';
import { ddlCommand } from './ddl.js';
import { executorCommand } from './executor.js';
import { EXIT } from './exit-codes.js';
import { exportCommand } from './export.js';
import { initCommand } from './init.js';
import { planCommand } from './plan.js';
import { profileCommand } from './profile.js';
import { queryCommand } from './query.js';
import { runCommand } from './run.js';
import { serveCommand } from './serve.js';
import { statusCommand } from './status.js';
import { submitCommand } from './submit.js';
import { usageMessage } from './usage.js';
import { verifyCommand } from './verify.js';

const EXIT_GRACE_MS = 2000;

optimiseLess();

// A reader such as `head` may leave early; a run goes on, and a query stops at its next write.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') process.exitCode = EXIT.failed;
  });
}

async function runCommandLine(): Promise<void> {
  if (process.env.PARQUETRY_HOST_MOUNTS) (await import('./stack.js')).actForHost();
  const parser = yargs(process.argv.slice(2));
  await parser
    .scriptName('parquetry')
    .usage(
      'Mirrors databases and files into verified Parquet, as Hive or Iceberg tables.\n\nUsage: $0 <command> [flags]',
    )
    .parserConfiguration({ 'parse-positional-numbers': false, 'parse-numbers': false, 'greedy-arrays': false })
    .command(runCommand)
    .command(planCommand)
    .command(convertCommand)
    .command(queryCommand)
    .command(exportCommand)
    .command(profileCommand)
    .command(statusCommand)
    .command(serveCommand)
    .command(initCommand)
    .command(verifyCommand)
    .command(ddlCommand)
    .command(submitCommand)
    .command(executorCommand)
    .example('$0 init && $0 run jobs.yaml', 'Start a job file, and run it')
    .example('$0 convert sales.csv --partition-by year', 'Convert a file with no job file')
    .example('$0 query "SELECT count(*) FROM sales"', 'Query what was published')
    .epilogue('Exit codes: 0 success, 1 a job, query or check failed, 2 bad usage or job file, 3 only a hook failed.')
    .demandCommand(1, 'name a command')
    .recommendCommands()
    .strict()
    .locale('en')
    .version(RELEASE)
    .alias('h', 'help')
    // yargs would break lines inside words, and so inside the examples.
    .wrap(null)
    .fail((message, error) => {
      throw message ? new ParquetryError(usageMessage(message, parser), 'usage') : error;
    })
    .parseAsync();
}

async function reportFailure(error: unknown): Promise<void> {
  const { kind, message } = toFault(error);
  process.stderr.write(`parquetry: ${message}\n`);
  process.exitCode = kind === 'usage' ? EXIT.usage : EXIT.failed;
  await (await import('./failed-start.js')).tellOfFailedStart(error);
}

/** A database driver can keep the socket of a dead link open for ever, and the process with it. */
function exitSoon(): void {
  process.stdout.write('', () => setTimeout(() => process.exit(), EXIT_GRACE_MS).unref());
}

/** Node also ends when work waits for something that can no longer happen, and that is no success. */
function exitUnfinished(): void {
  process.stderr.write('parquetry: the command ended before its work did, which is a bug of ours. Run it again.\n');
  process.exitCode = EXIT.failed;
}

process.once('beforeExit', exitUnfinished);
void runCommandLine()
  .catch(reportFailure)
  .then(() => {
    process.off('beforeExit', exitUnfinished);
    exitSoon();
  });
