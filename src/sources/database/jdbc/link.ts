import { relative } from 'node:path';
import { splitStatements } from '../../../sql/fragments.js';
import type { NeededFile } from '../../../storage/needs.js';
import { ParquetryError } from '../../../support/errors.js';
import { driversFolder } from '../../../support/paths.js';
import type { Connection } from '../../connection.js';
import type { ReadContext } from '../../context.js';
import { readPassword } from '../access.js';
import { bridgeBatches } from '../bridge/batches.js';
import type { Bridge } from '../bridge/bridge.js';
import type { Fields } from '../bridge/frames.js';
import type { DatabaseColumn, Link } from '../dialect.js';
import { REPLACED } from '../rows.js';
import type { Driving } from './driving.js';
import { giveBack, takeProcess } from './processes.js';
import { type JdbcField, printedSending, storedAs } from './types.js';

/** Not every driver honours its own limit on a login. */
const LOGIN_SECONDS = 90;

/** What a driver says of itself at a login. */
export interface Facts {
  jar: string | null;
  quote: string;
  folding: string | null;
  isolation: number;
}

/** A connection that a Java process holds. Database.java answers its requests. */
export class JdbcLink implements Link {
  readonly facts: Facts;
  readonly #bridge: Bridge;
  readonly #driving: Driving;
  #closing: Promise<void> | undefined;

  private constructor(bridge: Bridge, driving: Driving, [jar = null, quote, folding = null, isolation]: Fields) {
    this.#bridge = bridge;
    this.#driving = driving;
    this.facts = { jar, quote: quote?.trim() ?? '', folding, isolation: Number(isolation) };
  }

  static async open(connection: Connection, driving: Driving): Promise<JdbcLink> {
    const { location: url, callTimeout } = connection;
    const properties = await propertiesOf(connection, driving);
    const bridge = await takeProcess(driving);
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      void bridge.close();
    }, LOGIN_SECONDS * 1000);
    try {
      const settings = [String(callTimeout), driving.streaming?.(url) ?? 'fetches', driving.lastUrl?.(url) ?? null];
      const { fields } = await bridge.ask(['open', url, ...settings, ...properties.flat()]);
      return new JdbcLink(bridge, driving, fields);
    } catch (error) {
      await bridge.close();
      throw isLate ? new ParquetryError(`the login took more than ${LOGIN_SECONDS} s`, 'passing') : error;
    } finally {
      clearTimeout(timer);
    }
  }

  async ask(...request: (string | null)[]): Promise<Fields[]> {
    return (await this.#open().ask(request)).rows;
  }

  /** With `STRING`, values are as the driver prints them. */
  async rows(sql: string, form: 'TEXT' | 'STRING' = 'TEXT'): Promise<Fields[]> {
    return this.ask('rows', this.#single(sql), form).catch(async (error: unknown) => {
      await this.#driving.waitAfter?.(error);
      throw error;
    });
  }

  async describe(from: string): Promise<DatabaseColumn[]> {
    const fields = await this.fields(`SELECT * FROM ${from} ${this.#driving.noRows ?? 'WHERE 1 = 0'}`);
    return fields.map(this.#driving.storedAs ?? storedAs);
  }

  async fields(sql: string): Promise<JdbcField[]> {
    return (await this.ask('columns', this.#single(sql))).map(([name, typeName, kind, precision, scale]) => ({
      name: name ?? '',
      typeName: typeName ?? '',
      kind: kind ?? '',
      precision: Number(precision),
      scale: Number(scale),
    }));
  }

  /** It begins a transaction, if none is open. */
  batches(
    sql: string,
    context: ReadContext,
    sendings = context.columns.map(printedSending),
  ): ReturnType<Link['batches']> {
    return bridgeBatches(this.#open(), this.#single(sql), sendings, context, () => REPLACED);
  }

  needs(): NeededFile[] {
    const { jar } = this.facts;
    const remedy = "Give each executor Java and the same jars, at the driver's path or in its own drivers/.";
    return jar ? [{ paths: [jar, `drivers/${relative(driversFolder(), jar)}`], remedy }] : [];
  }

  close(): Promise<void> {
    this.#closing ??= giveBack(this.#bridge, this.#driving);
    return this.#closing;
  }

  /** Some drivers would run what follows a `;` in a job's condition. Those that quote with a backtick, as MySQL's do, would not. */
  #single(sql: string): string {
    if (this.facts.quote === '`' || splitStatements(sql).statements.length === 0) return sql;
    throw new ParquetryError('it holds multiple commands. Remove the ";".');
  }

  /** After a close, the process may be another connection's. */
  #open(): Bridge {
    if (this.#closing) throw new ParquetryError('the connection is closed', 'passing');
    return this.#bridge;
  }
}

async function propertiesOf(connection: Connection, { properties }: Driving): Promise<string[][]> {
  const { name, location, user, secrets = [] } = connection;
  const isInUrl = (key: string): boolean => new RegExp(String.raw`\b${key}\s*=`, 'i').test(location);
  const pairs: [string, string | undefined][] = [
    ...Object.entries(properties?.(location) ?? {}).filter(([key]) => !isInUrl(key)),
    ['user', user],
    ['password', await readPassword(connection)],
  ];
  for (const { key, password } of secrets) pairs.push([key, await readPassword({ name, password }, key)]);
  return pairs.flatMap(([key, value]) => (value === undefined ? [] : [[key, value]]));
}
