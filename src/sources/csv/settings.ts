import { z } from 'zod';
import { flag, section, text, textList } from '../../support/settings.js';

const character = /^[^\r\n\u0080-\uffff]$/;

export const csvSettings = section({
  type: z.literal('csv'),
  path: textList.describe('A file, folder or glob, or a list of them.'),
  delimiter: z
    .string()
    .transform((value) => (value === '\\t' ? '\t' : value))
    .pipe(z.string().regex(character, 'must be one ASCII character, such as "," or "\\t"'))
    .optional()
    .describe('Found from the data if not set.'),
  quote: z
    .string()
    .refine((value) => value === '' || character.test(value), 'must be one ASCII character, or "" for no quoting')
    .default('"')
    .describe('The quote character; "" turns quoting off.'),
  header: flag.optional().describe('Whether the first line holds names. Found from the data if not set.'),
  columns: z.array(text).min(1).optional().describe("Names for the columns, in the file's order."),
});

export type CsvSettings = z.output<typeof csvSettings>;
