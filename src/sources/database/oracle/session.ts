import { setTimeout as sleep } from 'node:timers/promises';
import oracledb from 'oracledb';
import type { Batch } from '../../../columns/batch.js';
import { ParquetryError, toFault } from '../../../support/errors.js';
import { MEGABYTE } from '../../../support/format.js';
import { sum } from '../../../support/lists.js';
import type { ReadContext } from '../../context.js';
import type { DatabaseColumn, Refusal, Session, Snapshot } from '../dialect.js';
import { type Cell, cellText, rowBatches } from '../rows.js';
import { quantiles, rangeConditions, sampleShare, selectSql } from '../statements.js';
import { explain } from './errors.js';
import { quoteText, storedAs } from './types.js';

/** Each needs fewer grants than the one before. The last may be a few seconds behind. */
const SCN_QUERIES = [
  'SELECT CURRENT_SCN FROM V$DATABASE',
  'SELECT DBMS_FLASHBACK.GET_SYSTEM_CHANGE_NUMBER FROM DUAL',
  'SELECT TIMESTAMP_TO_SCN(SYSTIMESTAMP) FROM DUAL',
];

const FETCH_BYTES = 8 * MEGABYTE;
const MAX_FETCH_ROWS = 10_000;
/** A guess at one large value, whose size is not known beforehand. */
const LOB_BYTES = 256 * 1024;
const WATCHDOG_GRACE = 1.1;
const CLOSE_MS = 2000;

/** The server maps SCNs to times in steps of three seconds, and refuses those in the step of a change to the table. */
const AFTER_DDL_MS = 3000;

/** Those of an index-organised table are longer, start with `*`, and do not sort as they are stored. */
const PHYSICAL_ROW_ID = /^[A-Za-z0-9+/]{18}$/;

/** Numbers as text, since a double would round them, and large values inline. */
function fetchTypeHandler({ dbType }: oracledb.Metadata<unknown>): { type: oracledb.DbType } | undefined {
  if (dbType === oracledb.DB_TYPE_NUMBER) return { type: oracledb.DB_TYPE_VARCHAR };
  if (dbType === oracledb.DB_TYPE_CLOB || dbType === oracledb.DB_TYPE_NCLOB) return { type: oracledb.DB_TYPE_LONG };
  return dbType === oracledb.DB_TYPE_BLOB ? { type: oracledb.DB_TYPE_LONG_RAW } : undefined;
}

/** The driver's own timeout asks the server to stop and waits for its answer, which on a dead link never comes. */
export async function watched<T>(call: Promise<T>, milliseconds: number): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, reject) => {
    const message = `the server did not answer for ${Math.round(milliseconds / 1000)} s. If it is only slow, raise "call_timeout".`;
    timer = setTimeout(() => reject(new ParquetryError(message, 'passing')), milliseconds * WATCHDOG_GRACE);
  });
  try {
    return await Promise.race([call, silence]);
  } catch (error) {
    if (toFault(error).message.includes('ORA-01466')) await sleep(AFTER_DDL_MS);
    throw explain(error);
  } finally {
    clearTimeout(timer);
  }
}

export class OracleSession implements Session {
  readonly #connection: oracledb.Connection;
  readonly #timeout: number;
  #closing: Promise<void> | undefined;

  constructor(connection: oracledb.Connection, timeoutMs: number) {
    this.#connection = connection;
    this.#timeout = timeoutMs;
    connection.callTimeout = timeoutMs;
  }

  async rows(sql: string): Promise<(string | null)[][]> {
    return ((await this.#execute(sql, { fetchArraySize: MAX_FETCH_ROWS })).rows ?? []).map((row) => row.map(cellText));
  }

  async describe(from: string): Promise<DatabaseColumn[]> {
    return ((await this.#execute(`SELECT * FROM ${from} WHERE 1 = 0`)).metaData ?? []).map(storedAs);
  }

  async openSnapshot(table: string, earlier?: string): Promise<Snapshot> {
    if (table.startsWith('(')) return { refusal: 'a query is not read as of an SCN. Make it a view.' };
    const asOf = async (name: string): Promise<Snapshot> => {
      const from = `${table} AS OF SCN ${name}`;
      await this.rows(`SELECT 1 FROM ${from} WHERE ROWNUM = 1`);
      return { name, from, isLasting: true };
    };
    try {
      if (earlier && /^\d+$/.test(earlier)) return await asOf(earlier);
    } catch (error) {
      if (toFault(error).kind === 'passing') throw error;
    }
    return this.#atCurrentScn(asOf);
  }

  openInstant(): Promise<{ name: string } | Refusal> {
    return this.#atCurrentScn(async (name) => ({ name }));
  }

  async beginTransaction(): Promise<void> {
    await this.#execute('SET TRANSACTION READ ONLY');
  }

  async #atCurrentScn<T>(use: (scn: string) => Promise<T>): Promise<T | Refusal> {
    let refusal = '';
    for (const query of SCN_QUERIES) {
      try {
        return await use(String((await this.rows(query))[0]?.[0]));
      } catch (error) {
        const { kind, message } = toFault(error);
        if (kind !== 'lasting') throw error;
        refusal = message;
      }
    }
    return { refusal: `${refusal}. Grant FLASHBACK on the table to this user.` };
  }

  /** Bounds from a sample of row ids need no dictionary view, and leave no gap wherever they fall. */
  async automaticCut(table: string, count: number, rows: number, conditions: string[]): Promise<string[]> {
    const percent = Math.min(99, Math.max(0.000001, 100 * sampleShare(count, rows))).toFixed(6);
    try {
      const ids = selectSql('ROWIDTOCHAR(ROWID)', { from: `${table} SAMPLE (${percent})`, conditions });
      const sample = await this.rows(`${ids} ORDER BY ROWID`);
      if (!sample.every(([id]) => PHYSICAL_ROW_ID.test(id ?? ''))) return [];
      return rangeConditions(
        'ROWID',
        quantiles(sample, count).map((id) => `CHARTOROWID(${quoteText(id)})`),
      );
    } catch (error) {
      // Most views have no row ids.
      if (toFault(error).kind === 'lasting') return [];
      throw error;
    }
  }

  batches(sql: string, context: ReadContext): AsyncIterable<Batch> {
    return rowBatches(this.#pages(sql), context);
  }

  close(): Promise<void> {
    this.#closing ??= watched(this.#connection.close(), CLOSE_MS).catch(() => undefined);
    return this.#closing;
  }

  async *#pages(sql: string): AsyncGenerator<Cell[][]> {
    const { resultSet, metaData = [] } = await this.#execute(sql, { resultSet: true });
    if (!resultSet) throw new Error('the driver gave no result set');
    const isLarge = ({ dbTypeName = '' }: oracledb.Metadata<Cell[]>): boolean => /LOB|LONG|XML/.test(dbTypeName);
    const rowBytes = sum(metaData, (column) => (isLarge(column) ? LOB_BYTES : (column.byteSize ?? 0) + 24));
    const size = Math.max(1, Math.min(MAX_FETCH_ROWS, Math.floor(FETCH_BYTES / rowBytes)));
    for (;;) {
      const page = await watched(resultSet.getRows(size), this.#timeout);
      if (page.length === 0) break;
      yield page;
    }
    await watched(resultSet.close(), this.#timeout);
  }

  #execute(sql: string, options: oracledb.ExecuteOptions = {}): Promise<oracledb.Result<Cell[]>> {
    const all = { ...options, outFormat: oracledb.OUT_FORMAT_ARRAY, fetchTypeHandler };
    return watched(this.#connection.execute<Cell[]>(sql, [], all), this.#timeout);
  }
}
