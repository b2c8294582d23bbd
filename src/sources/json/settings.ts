import * as z from 'zod';
import { section, text } from '../../support/settings.js';
import { HAS_LOCATION, textKeys } from '../files/settings.js';

export const jsonSettings = section({
  type: z.literal('json'),
  ...textKeys,
  records: z
    .union([text.transform((path) => path.split('.')), z.array(z.string()).min(1)], 'must be a key, or a list of keys')
    .optional()
    .describe('The key of the array that holds the records, such as data or result.items.'),
}).refine(...HAS_LOCATION);

export type JsonSettings = z.output<typeof jsonSettings>;
