import * as z from 'zod';
import { flag, scalar, section, text, textList, wholeNumber } from '../../support/settings.js';

const LOOKBACK = /^\d+(\.\d+)?( ?(s|m|h|d|w|secs?|mins?|(second|minute|hour|day|week)s?))?$/;

/** The keys that say how to read a table, which a mirror may set too. */
export const readingKeys = {
  where: text.optional().describe("A condition in the database's SQL, added to every chunk."),
  predicates: text.optional().describe('A file with one condition a line, which cut the table into chunks.'),
  split_by: text.optional().describe('A number, date or text column whose ranges cut the table into chunks.'),
  chunks: wholeNumber(1).optional().describe('About how many chunks to read it in. By default, its size decides.'),
  cursor: text.optional().describe('To append or merge: a number, date or timestamp column that grows with new rows.'),
  key: textList.optional().describe('Columns that identify a row. For "mode: merge" it is the primary key by default.'),
  deletes: flag.optional().describe('For "mode: merge": whether rows that have left the source leave the table.'),
  lookback: scalar
    .pipe(z.string().regex(LOOKBACK, 'must be a number, or a time like "15 minutes"'))
    .optional()
    .describe('How far behind the last cursor value to look for rows that committed late.'),
  check_cursor: flag
    .optional()
    .describe('Whether to warn of rows that the cursor misses, for which each run counts the table. True by default.'),
};

export const databaseSettings = section({
  type: z.literal('database'),
  connection: text.describe('A name under "connections".'),
  table: text.optional().describe("A table or view, as in the database's SQL."),
  query: text.optional().describe('A SELECT, in place of "table".'),
  ...readingKeys,
})
  .refine(({ table, query }) => Boolean(table) !== Boolean(query), 'needs either "table" or "query"')
  .refine(
    ({ chunks, query, predicates, split_by }) => !(chunks && query) || predicates || split_by,
    '"chunks" on a "query" needs "split_by" or "predicates"',
  )
  .refine(({ predicates, split_by }) => !(predicates && split_by), 'takes "predicates" or "split_by", not both');

export type DatabaseSettings = z.output<typeof databaseSettings>;
