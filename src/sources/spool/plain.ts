import type { Stored } from './page-file.js';

/** As in assembly/values.ts. */
const KINDS = { exact: 0, double: 1, date: 2, timestamp: 3, instant: 4 };

const MAX_DIGITS = 18;

/** How the kernel reads the plain values of a type. */
export interface PlainType {
  stored: Stored;
  /** Of one value, in bytes. */
  size: number;
  kind: number;
  most: bigint;
  scale: number;
  /** SQL that gives the stored number its type. */
  read(column: string): string;
}

const asItIs = (column: string): string => column;
const other = { size: 8, most: 0n, scale: 0, read: asItIs, stored: 'int64' } as const;

function integer(type: string, bits: bigint): PlainType {
  const read = (column: string): string => `CAST(${column} AS ${type})`;
  const exact = { ...other, kind: KINDS.exact, most: 2n ** (bits - 1n) - 1n, read };
  return bits > 32n ? exact : { ...exact, size: 4, stored: 'int32' };
}

const TYPES: Record<string, PlainType> = {
  TINYINT: integer('TINYINT', 8n),
  SMALLINT: integer('SMALLINT', 16n),
  INTEGER: integer('INTEGER', 32n),
  BIGINT: integer('BIGINT', 64n),
  DOUBLE: { ...other, kind: KINDS.double, stored: 'double' },
  DATE: { ...other, kind: KINDS.date, size: 4, stored: 'date' },
  TIMESTAMP: { ...other, kind: KINDS.timestamp, stored: 'timestamp' },
  TIMESTAMPTZ: { ...other, kind: KINDS.instant, stored: 'instant' },
};

/** Undefined for a type that only DuckDB reads. */
export function plainType(type: string): PlainType | undefined {
  const [, digits, places] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  if (!digits) return TYPES[type];
  const [precision, scale] = [Math.min(Number(digits), MAX_DIGITS), Number(places)];
  if (scale > precision) return undefined;
  const read = (column: string): string => `CAST(${column} AS ${type})`;
  const most = 10n ** BigInt(precision) - 1n;
  return { size: precision > 9 ? 8 : 4, kind: KINDS.exact, most, scale, read, stored: { precision, scale } };
}
