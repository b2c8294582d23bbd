import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { type Connection, parseAddress } from '../sources/database/connection.js';
import { pathKeys } from '../sources/index.js';
import { readTextFile } from '../storage/files.js';
import { ParquetryError, toFault } from '../support/errors.js';
import { suggestion } from '../support/format.js';
import { holdSecret } from '../support/secrets.js';
import { type JobFileSettings, type JobSettings, jobFileSchema, tableNameProblem } from './schema.js';
import { validate } from './validate.js';
import { expandVariables, readVariables } from './variables.js';
import { type KeyPath, parseYaml, type YamlDocument } from './yaml.js';

/** @internal */
export interface Job extends JobSettings {
  name: string;
}

/** A job file that has been read and checked. */
export interface JobFile {
  /** The tables that it makes, in the file's order. */
  readonly tables: readonly string[];
  /** @internal */
  readonly jobs: readonly Job[];
  /** @internal */
  readonly connections: Readonly<Record<string, Connection>>;
}

/** @internal Where settings came from. */
export interface Origin {
  problem: YamlDocument['problem'];
  /** Makes absolute the path that starts at `offset` of the setting `key`. */
  resolvePath(path: string, key: KeyPath, offset?: number): string;
}

/** Reads a job file, expands its variables and checks it. Nothing is connected to. */
export async function loadJobFile(path: string): Promise<JobFile> {
  const { value, problem } = await readYaml(path, 'job file');
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw problem([], 'a job file is a map with "jobs" in it');
  const settings = Object.fromEntries(Object.entries(value).filter(([key]) => !key.startsWith('x-')));
  const expansion = expandVariables(settings, await readVariables(), problem);
  return buildJobFile(expansion.value, {
    problem,
    resolvePath(written, key, offset = 0) {
      // One path is a list of one by now.
      const isFromVariable = [key, key.slice(0, -1)].some((place) => expansion.isFromVariable(place, offset));
      return resolve(isFromVariable ? '' : dirname(path), written.replace(/^~(?=\/)/, homedir));
    },
  });
}

/** @internal */
export async function readYaml(path: string, role: string): Promise<YamlDocument> {
  const source = await readTextFile(path, role).catch((error: unknown) => {
    throw new ParquetryError(toFault(error).message, 'usage');
  });
  return parseYaml(source, path);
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
    return { name, ...job, source: withAbsolutePaths(job.source, ['jobs', name, 'source'], origin) };
  });
  return { tables, jobs, connections };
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
  for (const column of Object.keys(job.partitions)) {
    if (job.partition_by.some((name) => name.toLowerCase() === column.toLowerCase())) continue;
    throw problem(key('partitions', column), 'is not in "partition_by". Add it there, or use "filter".');
  }
}

function withAbsolutePaths(source: Job['source'], key: KeyPath, origin: Origin): Job['source'] {
  const absolute = (path: string, place: KeyPath): string => {
    if (/^\w+:\/\//.test(path)) throw origin.problem(place, 'only local paths can be read. Download the file first.');
    return origin.resolvePath(path, place);
  };
  const resolved: Record<string, unknown> = { ...source };
  for (const name of pathKeys(source.type)) {
    const value = resolved[name];
    if (typeof value === 'string') resolved[name] = absolute(value, [...key, name]);
    if (Array.isArray(value)) resolved[name] = value.map((path, index) => absolute(path, [...key, name, index]));
  }
  return resolved as Job['source'];
}
