import type { CommandModule } from 'yargs';
import { targetFlag, valueFlag } from './flags.js';
import { printLines } from './output/text.js';

export const ddlCommand: CommandModule<
  object,
  { table: string; target: string | undefined; upload: string | undefined }
> = {
  command: 'ddl <table>',
  describe: "Print Athena's CREATE EXTERNAL TABLE, with the partitions",
  builder: (parser) =>
    parser
      .positional('table', { type: 'string', demandOption: true })
      .options({ ...targetFlag, upload: valueFlag('Its place on S3 [default: where it was last uploaded]', String) })
      .example('$0 ddl pardat --upload s3://lake/iasworld', 'Describe the table on S3'),
  async handler({ table, target, upload }) {
    const { NO_LOCATION, tableDdl } = await import('../analysis/ddl.js');
    const { statements, prefix, warnings } = await tableDdl(table, target, upload);
    for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
    if (prefix === NO_LOCATION)
      process.stderr.write(`The table was never uploaded. Replace ${NO_LOCATION}, or give --upload.\n`);
    printLines([statements.join('\n\n')]);
  },
};
