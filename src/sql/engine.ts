import {
  type DuckDBConnection,
  DuckDBInstance,
  type DuckDBMaterializedResult,
  type DuckDBResult,
  type DuckDBType,
} from '@duckdb/node-api';
import accessors from '@duckdb/node-api/lib/vectors/dataAccessors.js';
import pLimit from 'p-limit';
import { quoteText } from '../support/quoting.js';
import { throwExplained } from './errors.js';

export interface EngineLimits {
  threads?: number;
  memory?: number;
  /** A folder for work that outgrows memory. Without one, nothing is written. */
  spill?: string;
}

export interface ResultColumn {
  name: string;
  type: DuckDBType;
}

// The package's decoder drops a U+FEFF from the start of every string that it reads.
Object.assign(accessors, { textDecoder: new TextDecoder('utf-8', { ignoreBOM: true }) });

/** Each running query holds one of Node's few pool threads, which files and Kafka need too. */
const inTurn = pLimit(Math.max(2, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 2));

/** For every instance: it works offline, and gives errors in the form that `throwExplained` reads. */
export const BASE_OPTIONS = { autoinstall_known_extensions: 'false', errors_as_json: 'true' };

const SETTINGS = [
  "TimeZone = 'UTC'",
  "Calendar = 'gregorian'",
  'enable_geoparquet_conversion = false',
  // Jobs that were written for DuckDB 1 must mean the same.
  "lambda_syntax = 'ENABLE_SINGLE_ARROW'",
  'error_on_division_by_zero = false',
  'legacy_disable_null_type = true',
];

/** A DuckDB connection that works offline, in UTC, and fails with messages fit for users. */
export class Engine {
  readonly #instance: DuckDBInstance;
  /** It is made at the first query, since many tasks have none. */
  #connecting: Promise<DuckDBConnection> | undefined;
  #connection: DuckDBConnection | undefined;
  /** A statement that must have run before the next fork's first query. */
  #setUp: { sql: string; running?: Promise<unknown> } | undefined;
  /** The engine that opened the instance, if this is a fork. */
  readonly #owner: Engine | undefined;
  #mayHaveChanged = false;

  private constructor(instance: DuckDBInstance, owner?: Engine) {
    this.#instance = instance;
    this.#owner = owner;
  }

  static async open({ threads, memory, spill }: EngineLimits = {}): Promise<Engine> {
    const instance = await DuckDBInstance.create(':memory:', {
      ...BASE_OPTIONS,
      autoload_known_extensions: 'false',
      enable_external_file_cache: 'false',
      temp_directory: spill ?? '',
      // With one core to itself, reading ahead on other threads would only take time and memory.
      ...(threads === 1 && { async_threads: '0' }),
      ...(threads && { threads: String(threads) }),
      ...(memory && { memory_limit: `${Math.floor(memory)}B` }),
    });
    const engine = new Engine(instance);
    await engine.result(SETTINGS.map((setting) => `SET GLOBAL ${setting}`).join('; '));
    return engine;
  }

  /** Another connection, with its own temporary tables, inside the same memory limit. */
  fork(): Engine {
    return new Engine(this.#instance, this.#owner ?? this);
  }

  /** Whether this engine or a fork of it has `run` a statement whose effect may outlast its connection. */
  get mayHaveChanged(): boolean {
    return (this.#owner ?? this).#mayHaveChanged;
  }

  /** For the forks that are made from now on. DuckDB cannot move a spill folder that it has used. */
  setLimits({ memory, spill }: Required<Omit<EngineLimits, 'threads'>>): void {
    this.#setUp = { sql: `SET temp_directory = ${quoteText(spill)}; SET memory_limit = '${Math.floor(memory)}B'` };
  }

  /** For a statement that has an effect. The other methods are for queries. */
  async run(sql: string): Promise<void> {
    (this.#owner ?? this).#mayHaveChanged = true;
    await this.#use((connection) => connection.run(sql));
  }

  /** The caller states the row's type: BIGINT arrives as `bigint`, other numbers as `number`. */
  async rows<Row extends unknown[]>(sql: string): Promise<Row[]> {
    return (await this.#use((connection) => connection.runAndReadAll(sql))).getRowsJS() as Row[];
  }

  /** The one number that a query gives. */
  async count(sql: string): Promise<number> {
    const [row] = await this.rows<[bigint | null]>(sql);
    return Number(row?.[0] ?? 0);
  }

  /** A query's columns, without running it. */
  async describe(sql: string): Promise<ResultColumn[]> {
    const statement = await this.#use((connection) => connection.prepare(sql));
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => ({
        name: statement.columnName(index),
        type: statement.columnType(index),
      }));
    } finally {
      statement.destroySync();
    }
  }

  /** A whole result, held by DuckDB and read in chunks. */
  result(sql: string): Promise<DuckDBMaterializedResult> {
    return this.#use((connection) => connection.run(sql));
  }

  /** A result that is made as it is read. It ends quietly at an error, and at the connection's next query. */
  stream(sql: string): Promise<DuckDBResult> {
    return this.#use((connection) => connection.stream(sql));
  }

  /** Adds rows of text to a table whose columns are all VARCHAR. */
  async append(table: string, rows: Iterable<readonly (string | undefined)[]>): Promise<void> {
    const appender = await this.#use((connection) => connection.createAppender(table));
    for (const row of rows) {
      for (const value of row) {
        if (value === undefined) appender.appendNull();
        else appender.appendVarchar(value);
      }
      appender.endRow();
    }
    appender.closeSync();
  }

  interrupt(): void {
    this.#connection?.interrupt();
  }

  close(): void {
    this.#connection?.closeSync();
    if (!this.#owner) this.#instance.closeSync();
  }

  #use<T>(step: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    return inTurn(async () => {
      this.#connecting ??= this.#connect();
      return step(await this.#connecting);
    }).catch(throwExplained);
  }

  async #connect(): Promise<DuckDBConnection> {
    const connection = await this.#instance.connect();
    this.#connection = connection;
    const setUp = (this.#owner ?? this).#setUp;
    if (setUp) setUp.running ??= connection.run(setUp.sql);
    await setUp?.running;
    return connection;
  }
}

/** Runs `work` and closes the engine, however it ends. */
export async function withEngine<T>(
  opening: Engine | Promise<Engine>,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = await opening;
  try {
    return await work(engine);
  } finally {
    engine.close();
  }
}
