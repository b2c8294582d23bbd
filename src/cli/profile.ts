import type { CommandModule } from 'yargs';
import type { ColumnProfile, Profile } from '../analysis/profile.js';
import { counted, formatNumber } from '../support/format.js';
import { jsonFlag, targetFlag } from './flags.js';
import { alignColumns, printLines } from './output/text.js';

const BARS = '▁▂▃▄▅▆▇█';
const SHOWN_VALUES = 3;

export const profileCommand: CommandModule<
  object,
  { table: string; target: string | undefined; json: boolean | undefined }
> = {
  command: 'profile <table>',
  describe: "Show each column's nulls, distinct values, range, commonest values and histogram",
  builder: (parser) =>
    parser
      .positional('table', { type: 'string', demandOption: true })
      .options({ ...targetFlag, ...jsonFlag })
      .example('$0 profile sales', 'See what a table holds'),
  async handler({ table, target, json }) {
    const [{ Session }, { profileTable }] = await Promise.all([
      import('../analysis/session.js'),
      import('../analysis/profile.js'),
    ]);
    const profile = await Session.with(target, (session) => profileTable(session, table));
    printLines(json ? [JSON.stringify(profile)] : profileLines(profile));
  },
};

function profileLines({ table, rows, columns }: Profile): string[] {
  const short = (text: string | null): string =>
    [...(text ?? '')].length > 20 ? `${[...(text ?? '')].slice(0, 19).join('')}…` : (text ?? '');
  const lines = columns.map(({ name, type, nulls, distinct, min, max, commonest, histogram }) => [
    name,
    short(type),
    ...[nulls, distinct].map(formatNumber),
    ...[min, max].map(short),
    sparkline(histogram),
    commonest
      .slice(0, SHOWN_VALUES)
      .map(({ value, rows: count }) => `${short(value)} (${formatNumber(count)})`)
      .join(', '),
  ]);
  const heading = ['column', 'type', 'nulls', 'distinct', 'min', 'max', 'histogram', 'commonest'];
  return [`${table}: ${counted(rows, 'row')}`, '', ...alignColumns([heading, ...lines], [2, 3])];
}

function sparkline(bins: ColumnProfile['histogram']): string {
  const most = Math.max(...bins.map(({ rows }) => rows));
  return bins.map(({ rows }) => BARS[Math.ceil((BARS.length * rows) / most) - 1] ?? ' ').join('');
}
