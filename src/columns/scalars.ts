// What the kernels need to know of each scalar type.
import type { Spelling } from './batch.js';
import { Parser, Physical } from './kinds.js';

export interface Scalar {
  physical: Physical;
  /** Both are 0 unless it is a decimal. */
  precision: number;
  scale: number;
  /** For an exact number of up to 64 bits: the greatest that it holds, in units of its scale. */
  most: bigint;
  /** By spelling. A type with none for `plain` is left to DuckDB. */
  parsers: Partial<Record<Spelling, Parser>>;
}

function scalar(physical: Physical, postgres: Parser | undefined, plain?: Parser, printed = plain): Scalar {
  const stored = physical >= Physical.Bytes ? Parser.Copy : Parser.LittleEndian;
  return { physical, precision: 0, scale: 0, most: 0n, parsers: { stored, postgres, plain, printed } };
}

function integer(bits: number): Scalar {
  const physical = bits > 32 ? Physical.Int64 : Physical.Int32;
  return { ...scalar(physical, Parser.BigEndian, Parser.Exact), most: 2n ** BigInt(bits - 1) - 1n };
}

function decimal(precision: number, scale: number): Scalar {
  if (precision > 18) return { ...scalar(Physical.Wide, undefined, Parser.Wide), precision, scale };
  const physical = precision > 9 ? Physical.Int64 : Physical.Int32;
  const most = 10n ** BigInt(precision) - 1n;
  return { ...scalar(physical, undefined, Parser.Exact), precision, scale, most };
}

const SCALARS: Record<string, Scalar> = {
  BOOLEAN: scalar(Physical.Boolean, Parser.PostgresBoolean, Parser.Boolean),
  TINYINT: integer(8),
  SMALLINT: integer(16),
  INTEGER: integer(32),
  BIGINT: integer(64),
  FLOAT: scalar(Physical.Float, Parser.BigEndian),
  DOUBLE: scalar(Physical.Double, Parser.BigEndian, Parser.Double),
  DATE: scalar(Physical.Int32, Parser.PostgresDate, Parser.Date),
  TIMESTAMP: scalar(Physical.Int64, Parser.PostgresTimestamp, Parser.Timestamp, Parser.PrintedTime),
  TIMESTAMPTZ: scalar(Physical.Int64, Parser.PostgresTimestamp, Parser.Instant, Parser.PrintedTime),
  VARCHAR: scalar(Physical.Bytes, undefined),
  BLOB: scalar(Physical.Bytes, Parser.Copy),
};

export function scalarOf(type: string): Scalar {
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  const found = precision ? decimal(Number(precision), Number(scale)) : SCALARS[type];
  if (!found) throw new Error(`${type} is no stored type`);
  return found;
}
