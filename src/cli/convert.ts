import type { CommandModule, InferredOptionTypes } from 'yargs';
import { commaList } from '../support/format.js';
import { runFlags, valueFlag } from './flags.js';
import { printLines } from './output/text.js';

const options = {
  table: valueFlag("The table's name [default: the first path's]", String),
  tables: valueFlag('Of a database: patterns like public.*,orders [default: all]', commaList),
  'partition-by': valueFlag('Columns, outermost first, as a,b', commaList),
  header: { type: 'boolean', describe: 'Whether the first line holds names [default: found from the data]' },
  set: { type: 'string', array: true, requiresArg: true, describe: 'A key of the source or the job, as key=value' },
  ...runFlags,
} as const;

export const convertCommand: CommandModule<object, InferredOptionTypes<typeof options> & { paths: string[] }> = {
  command: 'convert <paths..>',
  describe: 'Turn files into one table, or mirror a database, with no job file',
  builder: (parser) =>
    parser
      .positional('paths', {
        type: 'string',
        array: true,
        demandOption: true,
        describe: "Files, folders, globs or URLs; or one database's URL",
      })
      .options(options)
      .example('$0 convert sales.csv', 'Make the table sales')
      .example('$0 convert "exports/*.tsv.gz" --table events --partition-by year,month', 'Unite many files')
      .example("$0 convert postgres://etl@db/shop --tables 'public.*' --set refresh=changed", 'Mirror a database')
      .example('$0 convert budget.xlsx --set sheet=2025', 'Read one sheet of a workbook')
      .example('$0 convert in.csv --set date_format=dd/MM/yyyy --set types.zip=string', 'Settle what the data cannot'),
  async handler(flags) {
    const [{ conversionJob }, { execute }] = await Promise.all([import('../jobs/convert.js'), import('./execute.js')]);
    const { paths, table, tables, target, header, partitionBy = [], set: settings = [] } = flags;
    const { jobs } = await execute(
      await conversionJob({ paths, table, tables, partitionBy, header, settings, target }),
      flags,
    );
    const notes = jobs.flatMap(({ warnings, error }) => [...warnings, error ?? '']);
    const key = /\b(?:[Ss]et|raise) "?(?!header|password)([a-z_]+)(?:"|(?<=max_rejects)|:)/.exec(notes.join())?.[1];
    if (key && !flags.json) printLines(['', `Give such settings to convert as --set ${key}=VALUE.`]);
  },
};
