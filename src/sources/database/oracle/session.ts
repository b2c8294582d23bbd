import { toFault } from '../../../support/errors.js';
import { unlessRefused } from '../answers.js';
import type { Link, Refusal, Session, Snapshot } from '../dialect.js';
import { LinkedSession } from '../linked-session.js';
import { quantiles, rangeConditions, sampleShare, selectSql } from '../statements.js';
import { quoteText } from './types.js';

/** How values are printed and compared must not depend on the client's or the server's language. */
const SETTINGS = `ALTER SESSION SET TIME_ZONE = '+00:00' NLS_CALENDAR = 'GREGORIAN' NLS_NUMERIC_CHARACTERS = '.,' NLS_SORT = BINARY NLS_COMP = BINARY`;

/** Each needs fewer grants than the one before. The last may be a few seconds behind. */
const SCN_QUERIES = [
  'SELECT CURRENT_SCN FROM V$DATABASE',
  'SELECT DBMS_FLASHBACK.GET_SYSTEM_CHANGE_NUMBER FROM DUAL',
  'SELECT TIMESTAMP_TO_SCN(SYSTIMESTAMP) FROM DUAL',
];

/** Those of an index-organised table are longer, start with `*`, and do not sort as they are stored. */
const PHYSICAL_ROW_ID = /^[A-Za-z0-9+/]{18}$/;

export function openSession(link: Link): Promise<Session> {
  return new OracleSession(link).setUp([SETTINGS]);
}

class OracleSession extends LinkedSession implements Session {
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
    await this.rows('SET TRANSACTION READ ONLY');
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
    const ids = selectSql('ROWIDTOCHAR(ROWID)', { from: `${table} SAMPLE (${percent})`, conditions });
    // Most views have no row ids.
    const sample = await unlessRefused(this.rows(`${ids} ORDER BY ROWID`));
    if (!sample?.every(([id]) => PHYSICAL_ROW_ID.test(id ?? ''))) return [];
    const bounds = quantiles(sample, count).map((id) => `CHARTOROWID(${quoteText(id)})`);
    return rangeConditions('ROWID', bounds);
  }
}
