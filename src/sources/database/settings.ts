import { z } from 'zod';
import { section, text } from '../../support/settings.js';

export const databaseSettings = section({
  type: z.literal('database'),
  connection: text.describe('A name under "connections".'),
  table: text.optional().describe("A table or view, as in the database's SQL."),
  query: text.optional().describe('A SELECT, in place of "table".'),
  where: text.optional().describe("A condition in the database's SQL, added to every chunk."),
  predicates: text.optional().describe('A file with one condition a line, which cut the table into chunks.'),
  split_by: text.optional().describe('A number, date or text column whose ranges cut the table into chunks.'),
})
  .refine(({ table, query }) => Boolean(table) !== Boolean(query), 'needs either "table" or "query"')
  .refine(({ predicates, split_by }) => !(predicates && split_by), 'takes "predicates" or "split_by", not both');

export type DatabaseSettings = z.output<typeof databaseSettings>;
