import type { CommandModule, InferredOptionTypes } from 'yargs';
import { extractorFlags, onlyFlag, type RunFlags, runFlags } from './flags.js';

export const runCommand: CommandModule<
  object,
  RunFlags & InferredOptionTypes<typeof extractorFlags> & { jobs: string }
> = {
  command: 'run <jobs>',
  describe: 'Run a job file and publish its tables',
  builder: (parser) =>
    parser
      .positional('jobs', { type: 'string', demandOption: true, describe: 'The job file' })
      .options({ ...runFlags, ...onlyFlag, ...extractorFlags })
      .example('$0 run jobs.yaml', 'Run every job')
      .example('$0 run jobs.yaml --upload s3://lake/assessor', 'And publish to S3')
      .example('$0 run jobs.yaml --only pardat,sales --memory 2GB', 'Run two of them, in 2 GB'),
  async handler(flags) {
    const [{ loadAnyJobFile }, { execute }] = await Promise.all([import('../jobs/load.js'), import('./execute.js')]);
    await execute(await loadAnyJobFile(flags.jobs, flags), flags);
  },
};
