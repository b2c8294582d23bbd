import { HOOK_PATH_KEYS, type HookSettings } from '../hooks/settings.js';
import type { SourceColumn } from '../sources/column.js';
import type { Connection } from '../sources/connection.js';
import { parseAddress } from '../sources/database/address.js';
import { SOURCE_PATH_KEYS } from '../sources/settings.js';
import { isUrl } from '../storage/s3/location.js';
import { toFault } from '../support/errors.js';
import { suggestion } from '../support/format.js';
import { holdSecret } from '../support/secrets.js';
import { type JobFileSettings, type JobSettings, jobFileSchema, tableNameProblem } from './schema.js';
import { validate } from './validate.js';
import type { KeyPath, YamlDocument } from './yaml.js';

/** @internal */
export interface Job extends JobSettings {
  name: string;
  /** For a translated job, whose `types` and `select` can be written only once the source's columns are known. */
  forColumns?(columns: readonly SourceColumn[], readAt?: number): ColumnSettings;
  /** Bad records that an earlier run has set aside. `max_rejects` is then raised by so many. */
  knownRejects?: number | undefined;
  /** When its source was planned, in this run or in one that it resumes. */
  readAt?: number | undefined;
}

/** @internal */
export interface ColumnSettings {
  types: Record<string, string>;
  select: string[];
  /** By column, what to do about a value that does not fit its type. */
  remedies: Record<string, string>;
  warnings: string[];
}

/** A job file that has been read and checked. */
export interface JobFile {
  /** The tables that it makes, in the file's order. */
  readonly tables: readonly string[];
  /** @internal */
  readonly jobs: readonly Job[];
  /** @internal */
  readonly connections: Readonly<Record<string, Connection>>;
  /** @internal */
  readonly hooks: readonly HookSettings[];
  /** @internal */
  readonly models: JobFileSettings['models'];
  /** @internal */
  readonly views: JobFileSettings['views'];
}

/** @internal Where settings came from. */
export interface Origin {
  problem: YamlDocument['problem'];
  /** Makes absolute the path that starts at `offset` of the setting `key`. */
  resolvePath(path: string, key: KeyPath, offset?: number): string;
}

/** @internal Checks settings in the job file's form, wherever they came from. */
export function buildJobFile(value: unknown, origin: Origin): JobFile {
  const settings = validate(jobFileSchema, value, origin.problem);
  const connections = Object.fromEntries(
    Object.entries(settings.connections).map(([name, given]) => [name, buildConnection(name, given, origin)]),
  );
  const tables = Object.keys(settings.jobs);
  const jobs = Object.entries(settings.jobs).map(([name, job]) => {
    assertConsistent({ name, ...job }, tables, Object.keys(connections), origin);
    return {
      name,
      ...job,
      source: withAbsolutePaths(job.source, SOURCE_PATH_KEYS, ['jobs', name, 'source'], origin),
    };
  });
  const hooks = settings.hooks.map((hook, index) => withAbsolutePaths(hook, HOOK_PATH_KEYS, ['hooks', index], origin));
  assertAnalysesConsistent(settings, origin);
  return { tables, jobs, connections, hooks, models: settings.models, views: settings.views };
}

function assertAnalysesConsistent({ jobs, models, views }: JobFileSettings, { problem }: Origin): void {
  const taken = new Set(Object.keys(jobs).map((name) => name.toLowerCase()));
  for (const [kind, named] of Object.entries({ models, views })) {
    for (const name of Object.keys(named)) {
      const fault = taken.has(name.toLowerCase())
        ? 'a job, model or view has this name already. Rename one.'
        : tableNameProblem(name);
      if (fault) throw problem([kind, name], fault);
      taken.add(name.toLowerCase());
    }
  }
  for (const [name, view] of Object.entries(views)) {
    if (view.type !== 'explorer' || Object.hasOwn(models, view.model)) continue;
    throw problem(
      ['views', name, 'model'],
      `"${view.model}" is not under "models". ${suggestion(view.model, Object.keys(models))}`,
    );
  }
}

function buildConnection(name: string, given: JobFileSettings['connections'][string], origin: Origin): Connection {
  const key = (last: string): KeyPath => ['connections', name, last];
  try {
    const { kind, location, user, password } = parseAddress(given.url);
    return {
      name,
      kind,
      location:
        kind === 'duckdb' ? origin.resolvePath(location, key('url'), given.url.length - location.length) : location,
      user: given.user ?? user,
      password: given.password ? holdSecret(given.password) : password,
      passwordFile: given.password_file && origin.resolvePath(given.password_file, key('password_file')),
      maxConnections: given.max_connections,
      callTimeout: given.call_timeout,
    };
  } catch (error) {
    throw origin.problem(key('url'), toFault(error).message);
  }
}

function assertConsistent(
  job: Job,
  tables: readonly string[],
  connections: readonly string[],
  { problem }: Origin,
): void {
  const key = (...rest: string[]): KeyPath => ['jobs', job.name, ...rest];
  const nameProblem = tableNameProblem(job.name);
  if (nameProblem) throw problem(key(), nameProblem);
  const twin = tables.find((name) => name !== job.name && name.toLowerCase() === job.name.toLowerCase());
  if (twin) throw problem(key(), `differs from "${twin}" only in case, which SQL ignores. Rename one.`);
  if (job.source.type === 'database' && !connections.includes(job.source.connection)) {
    const { connection } = job.source;
    throw problem(
      key('source', 'connection'),
      `"${connection}" is not under "connections". ${suggestion(connection, connections)}`,
    );
  }
  const { source } = job;
  const isAppend = job.mode === 'append';
  if (source.type === 'database' && isAppend !== Boolean(source.cursor)) {
    throw problem(key('mode'), 'for a database, "mode: append" and a "cursor" go together. Set both, or neither.');
  }
  if ('optional' in source && source.optional && Object.keys(job.types).length === 0) {
    throw problem(key('source', 'optional'), 'needs "types", to give the table columns where there is no file.');
  }
  if (isAppend && source.type === 'sql') throw problem(key('mode'), 'a "sql" job cannot append. Remove "mode".');
  for (const column of Object.keys(job.partitions)) {
    if (job.partition_by.some((name) => name.toLowerCase() === column.toLowerCase())) continue;
    throw problem(key('partitions', column), 'is not in "partition_by". Add it there, or use "filter".');
  }
}

function withAbsolutePaths<T extends Record<string, unknown>>(
  settings: T,
  names: readonly string[],
  key: KeyPath,
  origin: Origin,
): T {
  const absolute = (path: string, place: KeyPath): string => {
    if (!isUrl(path)) return origin.resolvePath(path, place);
    if (place.at(-2) === 'path' && /^(https?|s3[an]?):/i.test(path)) return path;
    throw origin.problem(
      place,
      place.at(-2) === 'path' ? 'a URL must be http://, https:// or s3://' : 'must be a local path',
    );
  };
  const resolved: Record<string, unknown> = { ...settings };
  for (const name of names) {
    const value = resolved[name];
    if (typeof value === 'string') resolved[name] = absolute(value, [...key, name]);
    if (Array.isArray(value)) resolved[name] = value.map((path, index) => absolute(path, [...key, name, index]));
  }
  return resolved as T;
}
