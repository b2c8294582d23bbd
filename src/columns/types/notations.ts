import { quoteText } from '../../support/quoting.js';
import { parseDateFormat } from './date-format.js';
import { DAY, matches, sameFloat, TIME, ZONE } from './reading.js';
import { TEXT } from './stored-types.js';

/** A way in which a column's values are written. */
export interface Notation {
  type: string;
  /** What its values look like. With none, no value fits. */
  pattern?: string;
  /** Values that match this as well are known to fit. */
  sure?: string;
  /** A value as DuckDB writes it; or NULL, or anything, for one that does not match. */
  plain?(text: string): string;
  /** A further condition, on the plain text and the value read from it. */
  holds?(plain: string, value: string): string;
  /** A cheaper condition on the raw text, that settles most values. */
  surely?(raw: string, value: string): string;
  /** For values that can be read in two ways, and so stay text: what to tell the user. */
  doubt?: string;
  /** Set where it only describes the values seen, for a warning. Such a column is text, whatever follows. */
  isRemark?: true;
}

// No leading zero, and neither a long id nor a code like 12E5.
const QUANTITY = String.raw`-?(0|[1-9]\d{0,14}|(0|[1-9]\d*)?\.\d+([eE][-+]?\d+)?|[1-9][eE][-+]\d+)`;
const WHOLE = String.raw`(0|[1-9]\d*)`;
const SHORT_INTEGER = String.raw`0|-?[1-9]\d{0,14}`;
const SHORT_NUMBER = String.raw`(?=.{1,16}$)-?(0|[1-9]\d{0,13})(\.\d+)?`;
const TRUTH = '[Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]';
const LEAD = String.raw`[1-9]\d{0,2}`;
const SPACE = String.raw`[ \x{a0}\x{202f}]`;
const COMMA_GROUPS = String.raw`${LEAD}(,\d{3})+`;
// Four groups would be an IP address.
const POINT_GROUPS = String.raw`${LEAD}(\.\d{3}){1,2}`;
const COMMA_FRACTION = String.raw`${WHOLE}(,\d+([eE][-+]\d+)?)?|${LEAD}((\.|${SPACE})\d{3})+,\d+`;
const MONTH = '(0?[1-9]|1[0-2])';
const CLOCK = String.raw`,? \d\d?:\d\d(:\d\d(\.\d{1,6})?)?( [AaPp][Mm])?`;
const CLOCKS = ['%H:%M', '%H:%M:%S', '%H:%M:%S.%f', '%I:%M %p', '%I:%M:%S %p'];
const DATED = String.raw`\d\d?[/.-]\d\d?[/.-]`;
const FIGURE = String.raw`${QUANTITY}|-?(${COMMA_GROUPS}(\.\d+)?|${COMMA_FRACTION})|${DAY}(${TIME}${ZONE}?)?|${DATED}\d{4}(${CLOCK})?`;
const MISSING = String.raw`#?[Nn][/.]?[Aa]\.?|NULL|[Nn]ull|[Nn]one|NaN|nan|\\N|--?|\.\.?|\?`;

const isInteger = (plain: string, value: string): string => `CAST(${value} AS VARCHAR) = ${plain}`;
const isDouble = (plain: string, value: string): string =>
  `${matches(plain, QUANTITY)} AND ${sameFloat(plain, value, 'DOUBLE')}`;
const withoutCommas = (text: string): string => `replace(${text}, ',', '')`;
const commaAsPoint = (text: string): string => `replace(regexp_replace(${text}, '[.]|${SPACE}', '', 'g'), ',', '.')`;
const DECIMAL_DOUBT = 'Set "decimal" to "." or ",", or declare it a string in "types".';

/** Dates whose marks are all read as `/`. */
function dated(type: string, pattern: string, ...formats: string[]): Notation {
  const slashed = (text: string): string =>
    String.raw`regexp_replace(${text}, '^(\w+)[/. -](\w+),?[/. -](\d+),?', '\1/\2/\3')`;
  return { type, pattern, plain: (text) => parsed(slashed(text), formats) };
}

function parsed(text: string, formats: readonly string[], type = 'TIMESTAMP'): string {
  return `CAST(CAST(try_strptime(${text}, [${formats.map(quoteText)}]) AS ${type}) AS VARCHAR)`;
}

const timed = (date: string): string[] => CLOCKS.map((clock) => `${date} ${clock}`);

/** Of those that fit all of a column's values, the first is taken. Manifests store these names. */
export const NOTATIONS: Record<string, Notation> = {
  empty: { type: TEXT, holds: () => 'false' },
  boolean: { type: 'BOOLEAN', pattern: TRUTH, sure: TRUTH },
  integer: { type: 'BIGINT', pattern: `-?${WHOLE}`, sure: SHORT_INTEGER, holds: isInteger, surely: isInteger },
  pointOrThousands: {
    type: TEXT,
    pattern: String.raw`-?(0|${LEAD}(\.\d{3})?)`,
    doubt: `a value like 1.234 may be a fraction or a thousand. ${DECIMAL_DOUBT}`,
  },
  point: {
    type: 'DOUBLE',
    pattern: QUANTITY,
    sure: SHORT_NUMBER,
    holds: isDouble,
    surely: (raw) => `strlen(${raw}) <= 16 AND ${matches(raw, String.raw`-?(0|[1-9]\d{0,13})(\.\d+)?`)}`,
  },
  // For cells that are known to be numbers, among which a long integer is no id.
  storedNumber: {
    type: 'DOUBLE',
    pattern: `${QUANTITY}|-?${WHOLE}`,
    sure: SHORT_NUMBER,
    holds: (plain, value) => sameFloat(plain, value, 'DOUBLE'),
  },
  commaOrThousands: {
    type: TEXT,
    pattern: String.raw`-?(0|${LEAD}(,\d{3})?)`,
    doubt: `a value like 1,234 may be a fraction or a thousand. ${DECIMAL_DOUBT}`,
  },
  commaOrList: {
    type: TEXT,
    pattern: String.raw`(0|[1-9]\d{0,14})(,\d+)?`,
    doubt: `a value like 1,5 may be a fraction or a list. ${DECIMAL_DOUBT}`,
  },
  pointGroupedInteger: {
    type: 'BIGINT',
    sure: SHORT_INTEGER,
    pattern: `-?(${WHOLE}|${COMMA_GROUPS})`,
    plain: withoutCommas,
    holds: isInteger,
  },
  pointGrouped: {
    type: 'DOUBLE',
    sure: SHORT_NUMBER,
    pattern: String.raw`-?(${WHOLE}|${COMMA_GROUPS})(\.\d+)?`,
    plain: withoutCommas,
    holds: isDouble,
  },
  commaGroupedInteger: {
    type: 'BIGINT',
    sure: SHORT_INTEGER,
    pattern: `-?(${WHOLE}|${POINT_GROUPS})`,
    plain: commaAsPoint,
    holds: isInteger,
  },
  comma: {
    type: 'DOUBLE',
    sure: SHORT_INTEGER,
    pattern: `-?(${COMMA_FRACTION})`,
    plain: commaAsPoint,
    holds: isDouble,
  },
  commaGrouped: {
    type: 'DOUBLE',
    sure: SHORT_INTEGER,
    pattern: `-?(${COMMA_FRACTION}|${POINT_GROUPS})`,
    plain: commaAsPoint,
    holds: isDouble,
  },
  date: { type: 'DATE', pattern: DAY },
  timestamp: { type: 'TIMESTAMP', pattern: DAY + TIME },
  dateOrTimestamp: { type: 'TIMESTAMP', pattern: `${DAY}(${TIME})?` },
  instant: { type: 'TIMESTAMPTZ', pattern: DAY + TIME + ZONE },
  yearFirst: dated('DATE', String.raw`\d{4}/\d\d?/\d\d?`, '%Y/%m/%d'),
  yearFirstTime: dated('TIMESTAMP', String.raw`\d{4}/\d\d?/\d\d?${CLOCK}`, ...timed('%Y/%m/%d')),
  namedMonth: dated(
    'DATE',
    String.raw`(\d\d?[ -][A-Za-z]{3,9}[ -]|[A-Za-z]{3,9} \d\d?, )\d{4}`,
    ...['%d/%b/%Y', '%d/%B/%Y', '%b/%d/%Y', '%B/%d/%Y'],
  ),
  dayOrMonth: {
    type: TEXT,
    pattern: String.raw`${MONTH}[/.-]${MONTH}[/.-]\d{4}(${CLOCK})?`,
    doubt: 'its dates may have the day or the month first. Set "date_format", such as dd/MM/yyyy.',
  },
  dayFirst: dated('DATE', String.raw`${DATED}\d{4}`, '%d/%m/%Y'),
  monthFirst: dated('DATE', String.raw`${DATED}\d{4}`, '%m/%d/%Y'),
  dayFirstTime: dated('TIMESTAMP', String.raw`${DATED}\d{4}${CLOCK}`, ...timed('%d/%m/%Y')),
  monthFirstTime: dated('TIMESTAMP', String.raw`${DATED}\d{4}${CLOCK}`, ...timed('%m/%d/%Y')),
  otherDate: {
    type: TEXT,
    pattern: String.raw`(\d\d?/\d\d?/\d\d|\d\d?-[A-Za-z]{3}-\d\d|${DATED}\d{4})(${CLOCK})?`,
    doubt: 'its dates lack the century, or fit no one order of day and month. Set "date_format", such as dd/MM/yy.',
  },
  // No group is short or starts with 0, as some soon would among thousands.
  groupsOrList: { type: TEXT, isRemark: true, pattern: String.raw`${WHOLE}|[1-9]\d\d([,.][1-9]\d\d)+` },
  // The third comes first only where there are both.
  figure: { type: TEXT, isRemark: true, pattern: FIGURE },
  missing: { type: TEXT, isRemark: true, pattern: MISSING },
  figureOrMissing: { type: TEXT, isRemark: true, pattern: `${FIGURE}|${MISSING}` },
};

/** A job's `date_format` is a notation too, whose name is that format. */
export function notation(name: string): Notation {
  const known = NOTATIONS[name];
  if (known) return known;
  const format = parseDateFormat(name);
  if (!format) throw new Error(`"${name}" is no notation`);
  return { type: format.type, pattern: format.pattern, plain: (text) => parsed(text, [format.strptime], format.type) };
}
