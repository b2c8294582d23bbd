import * as z from 'zod';
import { section, text } from '../../support/settings.js';

export const sqlSettings = section({
  type: z.literal('sql'),
  query: text.describe('A DuckDB SELECT over other tables, whose jobs run first.'),
});

export type SqlSettings = z.output<typeof sqlSettings>;
