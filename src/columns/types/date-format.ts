/** A strptime format, and a pattern for its texts: strptime alone would take `24` for the year 24. */
export interface DateFormat {
  strptime: string;
  pattern: string;
  type: 'DATE' | 'TIMESTAMP' | 'TIMESTAMPTZ';
}

const NUMBER = String.raw`\d\d?`;
const WORD = '[A-Za-z]+';

/** Each directive, with its pattern and Spark's spellings of it, longest first. */
const DIRECTIVES: Record<string, [pattern: string, spark: string]> = {
  '%Y': [String.raw`\d{4}`, 'yyyy|YYYY|uuuu'],
  '%y': [String.raw`\d\d`, 'yy|YY'],
  '%B': [WORD, 'MMMM'],
  '%b': [WORD, 'MMM'],
  '%m': [NUMBER, 'MM?'],
  '%d': [NUMBER, 'dd?|DD'],
  '%A': [WORD, 'EEEE'],
  '%a': [WORD, 'EEE'],
  '%H': [NUMBER, 'HH?'],
  '%I': [NUMBER, 'hh?'],
  '%M': [String.raw`\d\d`, 'mm'],
  '%S': [String.raw`\d\d`, 'ss'],
  '%f': [String.raw`\d{1,6}`, 'S{1,6}'],
  '%p': ['[AaPp][Mm]', 'a'],
  '%z': [String.raw`[-+]\d\d(:?\d\d)?`, 'X{1,3}|x{1,3}|Z'],
};

/** Reads `%d/%m/%Y` or `dd/MM/yyyy`. Undefined unless it is one of those, with a year, a month and a day. */
export function parseDateFormat(written: string): DateFormat | undefined {
  const strptime = written.includes('%') ? written.replaceAll('%-', '%') : fromSpark(written);
  const parts = strptime.match(/%.?|[^%]/gs) ?? [];
  const isComplete = [/%[Yy]/, /%[mbB]/, /%d/].every((part) => part.test(strptime));
  if (!isComplete || parts.some((part) => part.startsWith('%') && !DIRECTIVES[part])) return undefined;
  // With no mark between them, only their widths tell two numbers apart.
  const isRunTogether = /%[YymdHIMS]%[YymdHIMS]/.test(strptime);
  const pattern = parts.map((part) => DIRECTIVES[part]?.[0] ?? part.replace(/[\\^$.*+?()[\]{}|]/, '\\$&')).join('');
  return {
    strptime,
    pattern: isRunTogether ? pattern.replaceAll(NUMBER, String.raw`\d\d`) : pattern,
    type: strptime.includes('%z') ? 'TIMESTAMPTZ' : /%[HI]/.test(strptime) ? 'TIMESTAMP' : 'DATE',
  };
}

function fromSpark(written: string): string {
  return written.replace(/'([^']*)'|([A-Za-z])\2*/g, (run, quoted: string | undefined) => {
    const directive = Object.entries(DIRECTIVES).find(([, [, spark]]) => new RegExp(`^(${spark})$`).test(run));
    return quoted ?? directive?.[0] ?? (run === 'T' ? run : '%?');
  });
}
