import { pipeline } from 'node:stream/promises';
import type { CommandModule } from 'yargs';
import { errorCode } from '../support/errors.js';
import { targetFlag, valueFlag } from './flags.js';
import { FORMATS } from './formats.js';

type Format = keyof typeof FORMATS;

export const queryCommand: CommandModule<
  object,
  { sql: string; target: string | undefined; format: Format | undefined }
> = {
  command: 'query <sql>',
  describe: 'Run DuckDB SQL over the published tables',
  builder: (parser) =>
    parser
      .positional('sql', { type: 'string', demandOption: true, describe: 'A query that names tables as their jobs do' })
      .options({
        ...targetFlag,
        format: {
          ...valueFlag('How to print [default: table]', (name) => name as Format),
          choices: Object.keys(FORMATS),
        },
      })
      .example('$0 query "SELECT taxyr, count(*) FROM pardat GROUP BY ALL"', 'Print a table')
      .example('$0 query "FROM sales" --format csv > sales.csv', 'Save every row'),
  async handler({ sql, target, format = 'table' }) {
    const { withQueryResult } = await import('../analysis/query.js');
    await withQueryResult(sql, { target }, (result) =>
      pipeline(FORMATS[format](result), process.stdout, { end: false }).catch((error: unknown) => {
        if (errorCode(error) !== 'EPIPE') throw error;
      }),
    );
  },
};
