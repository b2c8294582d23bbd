import * as z from 'zod';
import { unlessThrown } from '../../support/errors.js';
import { scalar, section, text, textList } from '../../support/settings.js';
import { HAS_LOCATION, textKeys } from '../files/settings.js';

const NAME = String.raw`[^\s/@:\[\]*]+`;
const LIFTED_PATH = new RegExp(`^(/${NAME})+(/@${NAME})?$`);
const RECORD_PATH = new RegExp(`^/{0,2}${NAME}(/${NAME})*$`);

const pattern = text.refine((source) => unlessThrown(() => new RegExp(source)), 'must be a regular expression');

export const xmlSettings = section({
  type: z.literal('xml'),
  ...textKeys,
  layout: z
    .enum(['long', 'records'], 'must be "long" or "records"')
    .optional()
    .describe('long gives a row for each value; records, one for each "record". By default, records if that is set.'),
  root: z
    .string()
    .regex(new RegExp(`^${NAME}$`), 'must be a name with no prefix, such as Return')
    .optional()
    .describe('The name of the root element. A document with another is a bad record.'),
  record: z
    .string()
    .regex(RECORD_PATH, 'must be like /catalog/book or book, with no prefixes')
    .optional()
    .describe('The element that makes a row: /catalog/book from the root, or book at any depth.'),
  lift: z
    .record(
      text,
      textList.refine(
        (paths) => paths.every((path) => LIFTED_PATH.test(path)),
        'must be like /order/id or /order/@id, from the root and with no prefixes',
      ),
    )
    .optional()
    .describe("Columns for all of a document's rows, each from the first of its paths that has a value."),
  from_name: z
    .record(text, pattern)
    .optional()
    .describe("Columns for all of a document's rows, each the first group that a pattern finds in its file's name."),
  once_per: text
    .optional()
    .describe('A column of "from_name". A document is left out if an earlier or a loaded one has its value.'),
  timeout: scalar
    .transform(Number)
    .pipe(z.number('must be a number of seconds').positive('must be above 0'))
    .optional()
    .describe('Seconds for parsing one document, after which it is a bad record.'),
})
  .refine(...HAS_LOCATION)
  .refine(
    ({ once_per, from_name = {} }) => !once_per || Object.hasOwn(from_name, once_per),
    '"once_per" must name a column of "from_name"',
  )
  .refine(
    ({ layout, record }) => !layout || (layout === 'records') === Boolean(record),
    '"layout: records" and a "record" go together. Set both, or neither.',
  )
  .refine(
    ({ record, lift, from_name }) => !(record && (lift || from_name)),
    '"lift" and "from_name" are for "layout: long"',
  );

export type XmlSettings = z.output<typeof xmlSettings>;

/** What a task needs of them. */
export type XmlOptions = Pick<XmlSettings, 'encoding' | 'root' | 'record' | 'lift' | 'from_name' | 'timeout'>;

/** Whether an element at this path is a record, unless it lies inside one. */
export function isRecordPath(xpath: string, { record = '' }: XmlOptions): boolean {
  return /^\/[^/]/.test(record) ? xpath === record : xpath.endsWith(record.replace(/^\/*/, '/'));
}
