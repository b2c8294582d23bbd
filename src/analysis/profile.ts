import { type Column, isExactNumber, isFloat, isInteger, isNested, isTemporal } from '../columns/types/stored-types.js';
import type { Engine } from '../sql/engine.js';
import { quoteName } from '../support/quoting.js';
import { findTable, settledManifest } from '../table/catalog.js';
import type { Session } from './session.js';

const COMMONEST = 5;
const BINS = 20;
const SHOWN_LENGTH = 200;
const COUNTS = '__parquetry_counts';

/** Values are text, as DuckDB prints them, and cut after 200 characters. */
export interface ColumnProfile extends Column {
  nulls: number;
  distinct: number;
  min: string | null;
  max: string | null;
  commonest: { value: string; rows: number }[];
  /** For numbers, dates and times: bins of equal width, each with its least and greatest value if it has any. */
  histogram: { from: string | null; to: string | null; rows: number }[];
}

export interface Profile {
  table: string;
  rows: number;
  columns: ColumnProfile[];
}

/** Exact, over every row. Each column is read once. */
export async function profileTable(session: Session, name: string): Promise<Profile> {
  const table = await findTable(session.target, name);
  return session.over(`FROM ${quoteName(table)}`, async () => {
    const columns: ColumnProfile[] = [];
    for (const column of (await settledManifest(session.target, table)).columns) {
      columns.push(await profileColumn(session.engine, table, column));
    }
    return { table, rows: await session.engine.count(`SELECT count(*) FROM ${quoteName(table)}`), columns };
  });
}

async function profileColumn(engine: Engine, table: string, { name, type }: Column): Promise<ColumnProfile> {
  const shown = (value: string): string => {
    const text = `CAST(${value} AS VARCHAR)`;
    return `if(length(${text}) > ${SHOWN_LENGTH}, left(${text}, ${SHOWN_LENGTH}) || '…', ${text})`;
  };
  await engine.run(`CREATE OR REPLACE TEMP TABLE ${COUNTS} AS
    SELECT ${quoteName(name)} AS value, count(*) AS n FROM ${quoteName(table)} GROUP BY 1`);
  const range = isNested(type) ? 'NULL, NULL' : `${shown('min(value)')}, ${shown('max(value)')}`;
  const [[nulls, distinct, min = null, max = null] = []] = await engine.rows<
    [bigint | null, bigint, string | null, string | null]
  >(`SELECT sum(n) FILTER (value IS NULL), count(value), ${range} FROM ${COUNTS}`);
  const commonest = await engine.rows<[string, bigint]>(
    `SELECT ${shown('value')}, n FROM ${COUNTS} WHERE value IS NOT NULL ORDER BY n DESC, value LIMIT ${COMMONEST}`,
  );
  return {
    name,
    type,
    nulls: Number(nulls ?? 0),
    distinct: Number(distinct),
    min,
    max,
    commonest: commonest.map(([value, rows]) => ({ value, rows: Number(rows) })),
    histogram: isExactNumber(type) || isFloat(type) || isTemporal(type) ? await histogram(engine, type) : [],
  };
}

/** NaN and the infinities are in no bin. Whole numbers get bins of a whole width, so that none holds one more value than its neighbours. */
async function histogram(engine: Engine, type: string): Promise<ColumnProfile['histogram']> {
  const isWhole = isInteger(type) || type === 'DATE';
  const whole = type === 'DATE' ? "value - DATE '1970-01-01'" : 'CAST(value AS HUGEINT)';
  // Halved, the distance between any two doubles is finite.
  const place = isWhole ? whole : isTemporal(type) ? 'epoch(value)' : 'CAST(value AS DOUBLE) / 2';
  const bin = isWhole
    ? `(place - low) // ((high - low) // ${BINS} + 1)`
    : `if(high = low, 0, least(${BINS - 1}, floor((place - low) / (high - low) * ${BINS})))`;
  const bins = await engine.rows<[number, string, string, bigint]>(`
    WITH placed AS (SELECT *, ${place} AS place FROM ${COUNTS} WHERE ${isFloat(type) ? 'isfinite(value)' : 'value IS NOT NULL'})
    SELECT CAST(${bin} AS INTEGER), CAST(min(value) AS VARCHAR), CAST(max(value) AS VARCHAR), sum(n)
    FROM placed, (SELECT min(place) AS low, max(place) AS high FROM placed) GROUP BY 1 ORDER BY 1`);
  return Array.from({ length: (bins.at(-1)?.[0] ?? -1) + 1 }, (_, index) => {
    const [, from = null, to = null, rows = 0] = bins.find(([number]) => number === index) ?? [];
    return { from, to, rows: Number(rows) };
  });
}
