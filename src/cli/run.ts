import type { CommandModule } from 'yargs';
import { planFlags, type RunFlags, runFlags } from './flags.js';

export const runCommand: CommandModule<object, RunFlags & { jobs: string }> = {
  command: 'run <jobs>',
  describe: 'Run a job file and publish its tables',
  builder: (parser) =>
    parser
      .positional('jobs', { type: 'string', demandOption: true, describe: 'The job file' })
      .options({ ...runFlags, only: planFlags.only })
      .example('$0 run jobs.yaml', 'Run every job')
      .example('$0 run jobs.yaml --only pardat,sales --memory 2GB', 'Run two of them, in 2 GB'),
  async handler(flags) {
    const [{ loadJobFile }, { execute }] = await Promise.all([import('../jobs/job-file.js'), import('./execute.js')]);
    await execute(await loadJobFile(flags.jobs), flags);
  },
};
