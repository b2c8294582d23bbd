import { ParquetryError } from '../../support/errors.js';
import type { Warn } from '../../support/warnings.js';
import { type Line, usualWidth } from './lines.js';
import type { CsvSettings } from './settings.js';

const MOST_TITLE_LINES = 30;

const CLEANERS = {
  compact: (name: string): string => name.replace(/[\s.]/g, ''),
  lower: (name: string): string => name.toLowerCase(),
  snake: (name: string): string =>
    name
      .replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_')
      .replace(/[^\p{L}\p{M}\p{N}]+/gu, '_')
      .replace(/^_|_$/g, '')
      .toLowerCase(),
};

function isFigure(value: string): boolean {
  return /^[-+]?\.?\d[\d.,:/ T+-]*Z?$/.test(value.trim());
}

/** Whether the first of these lines holds names; undefined where the data does not tell. */
export function findHeader(lines: readonly Line[], columns: readonly string[] | undefined): boolean | undefined {
  const [first = [], ...rest] = lines.flatMap(({ values, text }, index) =>
    index > 0 && text.trim() === lines[0]?.text.trim() ? [] : [values],
  );
  if (columns?.every((name, field) => name.toLowerCase() === first[field]?.trim().toLowerCase())) return true;
  const namesFigures = first.some((name, field) => {
    if (!name || !/^(?!(n\/?a|null|none|nan|-?inf(inity)?)$).*\p{L}/iu.test(name.trim()) || isFigure(name))
      return false;
    const below = rest.flatMap((values) => values[field]?.trim() || []);
    return below.length > 0 && below.every(isFigure);
  });
  const figures = first.flatMap((value) => (value && isFigure(value) ? Number(value) : []));
  const areYears =
    figures.length > 1 &&
    figures.every((year, index) => year > 1800 && year < 2200 && year > (figures[index - 1] ?? 0));
  if (figures.length === 0) return namesFigures || undefined;
  return namesFigures || areYears ? undefined : false;
}

/** Whether the line under a header looks like more of it, such as units: it has no figure, and words where the rest have figures. */
export function hasSecondHeader([, second, ...rest]: readonly Line[]): boolean {
  if (!second || rest.length < 2 || second.values.some((value) => value && isFigure(value))) return false;
  return second.values.some(
    (value, field) =>
      value?.trim() &&
      rest.some(({ values }) => values[field]) &&
      rest.every(({ values }) => isFigure(values[field] || '0')),
  );
}

/** How many of the lines are a title, or notes, above the header. */
export function countTitleLines(lines: readonly Line[], { header, columns }: CsvSettings): number {
  const { width } = usualWidth(lines);
  const isFull = ({ values, filled, text }: Line): boolean =>
    values.length === width && filled === width && !text.startsWith('# ');
  const first = lines[0];
  if (!first || width < 2 || header === false || isFull(first)) return 0;
  for (const [count, line] of lines.slice(0, MOST_TITLE_LINES).entries()) {
    if (count === 0 || line.values.length !== width || line.filled <= width / 2) continue;
    const above = lines.slice(0, count);
    const isSetApart = line.number > (above.at(-1)?.nextNumber ?? 0);
    const isSlight = above.every(({ filled, text }) => filled <= Math.max(1, width / 3) || text.startsWith('#'));
    const found = findHeader(lines.slice(count), columns?.[0]);
    // With a figure in it, the line is more likely a record with one odd value.
    const isNames = line.values.every((value) => !value || !isFigure(value));
    if (found && (isSlight || isSetApart || (isNames && isFull(line)))) return count;
    // Over two columns, one value may be a header with a blank name. And `Smith, John` is more likely one value than two names.
    const isNarrow =
      header === undefined &&
      above.every(({ values }) => values.length === 1) &&
      count < lines.length - 1 &&
      !line.values[1]?.startsWith(' ');
    if (found === undefined && isFull(line) && (isSetApart || (isSlight && (width > 2 || isNarrow)))) return count;
    if (isFull(line)) break;
  }
  return 0;
}

/** A header's names: cleaned as the job asks, with one made up for each that is blank or repeated. */
export function headerNames(
  written: readonly string[],
  { clean_headers }: CsvSettings,
  file: string,
  warn: Warn,
): string[] {
  const cleaned = written.map((name) => clean_headers.reduce((text, way) => CLEANERS[way](text), name));
  const firsts = new Map<string, string>();
  const taken = new Set(cleaned.map((name) => name.toLowerCase()));
  return cleaned.map((name, field) => {
    const [original = '', first] = [written[field], firsts.get(name.toLowerCase())];
    if (name && first === undefined) {
      firsts.set(name.toLowerCase(), original);
      return name;
    }
    if (first !== undefined && first.toLowerCase() !== original.toLowerCase()) {
      throw new ParquetryError(
        `${file}: "clean_headers" turns both "${first}" and "${original}" into "${name}". Rename one, or set "columns".`,
      );
    }
    let made = name || `column${field + 1}`;
    for (let copy = 2; taken.has(made.toLowerCase()); copy++) made = `${name || `column${field + 1}`}_${copy}`;
    taken.add(made.toLowerCase());
    const cause = name ? `its header repeats "${original}"` : `field ${field + 1} of its header is blank`;
    warn({ file, message: `${cause}, so that column is named "${made}".` });
    return made;
  });
}
