import type { CommandModule } from 'yargs';
import { commaList, type RunFlags, runFlags, valueFlag } from './flags.js';

type Flags = RunFlags & {
  paths: string[];
  table: string | undefined;
  header: boolean | undefined;
  'partition-by': string[] | undefined;
};

export const convertCommand: CommandModule<object, Flags> = {
  command: 'convert <paths..>',
  describe: 'Turn CSV or Parquet files into one table, with no job file',
  builder: (parser) =>
    parser
      .positional('paths', { type: 'string', array: true, demandOption: true, describe: 'Files, folders or globs' })
      .options({
        table: valueFlag("The table's name [default: the first path's]", String),
        'partition-by': valueFlag('Columns, outermost first, as a,b', commaList),
        header: { type: 'boolean', describe: 'Whether the first line holds names [default: found from the data]' },
        ...runFlags,
      })
      .example('$0 convert sales.csv', 'Make the table sales')
      .example('$0 convert "exports/*.tsv" --table events --partition-by year,month', 'Unite many files'),
  async handler(flags) {
    const [{ conversionJob }, { execute }] = await Promise.all([import('../jobs/convert.js'), import('./execute.js')]);
    await execute(await conversionJob(flags.paths, flags.table, flags.partitionBy ?? [], flags.header), flags);
  },
};
