import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { csvJob, project } from './support/project.js';

const CORPUS = process.env.PARQUETRY_CORPUS;

describe.skipIf(!CORPUS)('public files', () => {
  test('GDELT events, partitioned by year', async () => {
    const columns = Array.from(
      { length: 61 },
      (_, index) => ({ 3: 'Year', 26: 'EventCode', 31: 'NumMentions' })[index] ?? `field${index}`,
    );
    const user = project();
    await user.publish(
      csvJob({ partition_by: ['Year'] }, { path: `${CORPUS}/gdelt/20161013151500.export.CSV`, header: false, columns }),
    );
    const found = await user.query(
      "SELECT count(*) AS n, sum(NumMentions) AS mentions, bool_or(EventCode = '040') AS zeros FROM t",
    );
    expect(found).toEqual([{ n: 3566, mentions: 17650, zeros: true }]);
  });

  test('Companies House, partitioned by an awkward column', async () => {
    const user = project();
    const path = `${CORPUS}/ons/companies-house/example_data_set.csv`;
    expect((await user.cli(['convert', path, '--table', 't', '--partition-by', 'CompanyCategory'])).code).toBe(0);
    expect(await user.query('SELECT count(*) AS n FROM t')).toEqual([{ n: 10001 }]);
  });

  test.each(['comma_in_quotes', 'escaped_quotes', 'json', 'newlines_crlf', 'quotes_and_newlines', 'utf8'])(
    'csv-spectrum %s',
    async (name) => {
      const user = project();
      await user.publish(csvJob({}, { path: `${CORPUS}/csv/csv-spectrum/csvs/${name}.csv` }));
      const expected = JSON.parse(readFileSync(`${CORPUS}/csv/csv-spectrum/json/${name}.json`));
      expect(await user.query('SELECT COLUMNS(*)::VARCHAR FROM t')).toEqual(expected);
    },
  );
});
