// Turns a mirror's lines, and the tables that its database has now, into jobs.
import type { ListedTable } from '../sources/database/dialect.js';
import { suggestion } from '../support/format.js';
import { buildJob, type Job, type Mirror } from './job-file.js';
import { jobSchema } from './schema.js';
import { isMap, validate } from './validate.js';
import type { KeyPath } from './yaml.js';

type Settings = Record<string, unknown>;
type Line = Mirror['lines'][number];
export type TableName = Pick<ListedTable, 'schema' | 'name'>;

export function fullName({ schema, name }: TableName): string {
  return `${schema}.${name}`;
}

/** Patterns ignore case. One with no dot is held against the names of the database's own tables. */
function matcher(pattern: string): (table: TableName & { isOwn?: boolean }) => boolean {
  const source = pattern.replace(/[^*?\p{L}\p{N}]/gu, (sign) => `\\u{${sign.codePointAt(0)?.toString(16)}}`);
  const expression = new RegExp(`^${source.replace(/\*+/g, '.*').replaceAll('?', '.')}$`, 'isu');
  return (table) =>
    pattern.includes('.') ? expression.test(fullName(table)) : table.isOwn !== false && expression.test(table.name);
}

function isExcluded([, settings]: Line): boolean {
  return String(settings) === 'false';
}

export function mirrorJobs(mirror: Mirror, listed: readonly ListedTable[]): Job[] {
  const matchers = mirror.lines.map((line) => ({ line, matches: matcher(line[0]) }));
  const linesOf = (table: ListedTable): Line[] =>
    matchers.flatMap(({ line, matches }) => (matches(table) ? [line] : []));
  const byName = new Map(listed.map((table) => [JSON.stringify([table.schema, table.name]), table]));
  const ancestorsOf = ({ parent }: ListedTable): ListedTable[] => {
    const above = parent && byName.get(JSON.stringify([parent.schema, parent.name]));
    return above ? [above, ...ancestorsOf(above)] : [];
  };
  const lastLine = (table: ListedTable): number => matchers.findLastIndex(({ matches }) => matches(table));

  /** The last line that matches a table decides. A child also goes with a parent that is copied, or left out later, unless it is named in full. */
  function isWanted(table: ListedTable): boolean {
    const lines = linesOf(table);
    const last = lines.at(-1);
    if (!last || isExcluded(last)) return false;
    if (lines.some((line) => !isExcluded(line) && !/[*?]/.test(line[0]))) return true;
    const isLeftOutLater = (above: ListedTable): boolean =>
      lastLine(above) > lastLine(table) && linesOf(above).slice(-1).some(isExcluded);
    return !ancestorsOf(table).some((above) => isWanted(above) || isLeftOutLater(above));
  }

  return listed
    .filter(isWanted)
    .sort((one, other) => (fullName(one) < fullName(other) ? -1 : 1))
    .map((table) => jobOf(mirror, table, linesOf(table)));
}

function jobOf({ connection, origin }: Mirror, table: ListedTable, lines: readonly Line[]): Job {
  const layers = lines.map(([pattern, given]) => ({ pattern, settings: (typeof given === 'object' && given) || {} }));
  const {
    name: template = '{table}',
    source,
    ...rest
  } = layers.reduce<Settings>((all, { settings }) => layered(all, settings as Settings), {});
  const placeOf = (key: KeyPath): KeyPath => {
    const layer = layers.findLast(({ settings }) => isSet(settings, key)) ?? layers.at(-1);
    return ['mirrors', connection, layer?.pattern ?? '', ...key];
  };
  const quoted = [table.schema, table.name].map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
  const written = { ...rest, source: { ...(source as Settings), type: 'database', connection, table: quoted } };
  const settings = validate(jobSchema, written, (key, message) => origin.problem(placeOf(key), message));
  const name = String(template).replace(/\{(schema|table)\}/g, (_, part, offset: number) =>
    namePart(part === 'schema' ? table.schema : table.name, offset === 0),
  );
  return {
    ...buildJob(name, settings, placeOf, origin),
    mirror: { connection, schema: table.schema, name: table.name },
  };
}

/** Maps are merged, and any other value replaces the earlier one. A new `mode` drops the `refresh` that came before it. */
function layered(earlier: Settings, later: Settings): Settings {
  const { refresh: _, ...withoutRefresh } = earlier;
  const base = later.mode && later.mode !== 'replace' ? withoutRefresh : earlier;
  const added = Object.entries(later).map(([key, value]) => {
    const old = base[key];
    return [key, isMap(old) && isMap(value) ? { ...old, ...value } : value];
  });
  return { ...base, ...Object.fromEntries(added) };
}

function isSet(settings: unknown, [first, ...rest]: KeyPath): boolean {
  if (first === undefined) return true;
  if (typeof settings !== 'object' || settings === null || !(first in settings)) return false;
  return isSet((settings as Record<PropertyKey, unknown>)[first], rest);
}

/** Readers pass over a folder that starts with `_`, so such a name gets a `t` before it. */
function namePart(text: string, isFirst: boolean): string {
  const part = text.toLowerCase().replace(/[^\p{L}\p{N}_$#.-]/gu, '_');
  return isFirst && !/^[\p{L}\p{N}]/u.test(part) ? `t${part}` : part;
}

/**
 * Refuses a pattern that matches no table, unless it matched one of the `gone` ones, which the lake still has.
 * It warns of a pattern that leaves none out.
 */
export function checkPatterns(
  { connection, lines, origin }: Mirror,
  listed: readonly ListedTable[],
  gone: readonly TableName[],
): string[] {
  return lines.flatMap((line) => {
    const [pattern] = line;
    if ([...listed, ...gone].some(matcher(pattern))) return [];
    if (isExcluded(line)) return `the pattern "${pattern}" of the mirror "${connection}" leaves out no table.`;
    const names = listed.map((table) => (pattern.includes('.') || !table.isOwn ? fullName(table) : table.name));
    const hint =
      names.length > 0
        ? suggestion(pattern, [...new Set(names)])
        : "This user sees none. Check the database's name and the user's grants.";
    throw origin.problem(['mirrors', connection, pattern], `matches no table or view. ${hint}`);
  });
}
