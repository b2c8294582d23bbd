import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { CommandModule, InferredOptionTypes } from 'yargs';
import { ParquetryError } from '../support/errors.js';
import { counted } from '../support/format.js';
import { targetFlag, valueFlag } from './flags.js';
import { printAll, printLines } from './output/text.js';

const flags = {
  ...targetFlag,
  to: valueFlag('A file, or with --split-by a new folder [default: standard output]', String),
  format: {
    ...valueFlag("[default: by --to's ending, else csv]", (name) => name as 'csv' | 'jsonl'),
    choices: ['csv', 'jsonl'],
  },
  'split-by': valueFlag('A column: one file for each of its values', String),
  'spreadsheet-safe': { type: 'boolean', describe: "Put ' before text that a spreadsheet would run as a formula" },
} as const;

export const exportCommand: CommandModule<object, InferredOptionTypes<typeof flags> & { what: string }> = {
  command: 'export <what>',
  describe: "Write a table, or a query's result, as CSV or JSON lines",
  builder: (parser) =>
    parser
      .positional('what', { type: 'string', demandOption: true, describe: "A table's name, or SQL" })
      .options(flags)
      .example('$0 export sales --to sales.csv --spreadsheet-safe', 'One file, for Excel')
      .example('$0 export "FROM sales WHERE price > 0" --split-by year --to by-year', 'A file for each year'),
  async handler({ what, target, to, splitBy, spreadsheetSafe: isForSpreadsheet = false, ...given }) {
    const format = given.format ?? (/\.(json|jsonl|ndjson)$/i.test(to ?? '') ? 'jsonl' : 'csv');
    if (to === '' || (splitBy !== undefined && !to))
      throw new ParquetryError('give --to a path; --split-by needs a folder.', 'usage');
    if (!given.format && /\.(tsv|gz|zip|parquet|xlsx?)$/i.test(to ?? '')) {
      throw new ParquetryError(
        `export writes plain CSV or JSON lines, which ${to} does not look like. Rename it, or give --format.`,
        'usage',
      );
    }
    if (isForSpreadsheet && format !== 'csv') throw new ParquetryError('--spreadsheet-safe is for CSV.', 'usage');
    const { exportRows } = await import('../analysis/export.js');
    const options = { target, format, splitBy, isForSpreadsheet };
    if (to) {
      const { rows, files } = await exportRows(what, { ...options, to });
      return printLines([`Wrote ${counted(rows, 'row')} to ${splitBy ? `${counted(files, 'file')} in ` : ''}${to}`]);
    }
    const folder = await mkdtemp(join(tmpdir(), 'parquetry-'));
    try {
      await exportRows(what, { ...options, to: join(folder, 'rows') });
      await printAll(createReadStream(join(folder, 'rows')));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  },
};
