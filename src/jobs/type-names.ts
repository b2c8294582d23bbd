import { MAX_DECIMAL_DIGITS } from '../columns/types/stored-types.js';

/** Stored types, with Spark's and DuckDB's names for each. */
const NAMES: Record<string, string[]> = {
  VARCHAR: ['string', 'varchar', 'text', 'char'],
  BOOLEAN: ['boolean', 'bool'],
  TINYINT: ['tinyint', 'byte', 'int1'],
  SMALLINT: ['smallint', 'short', 'int2', 'int16'],
  INTEGER: ['integer', 'int', 'int4', 'int32'],
  BIGINT: ['bigint', 'long', 'int8', 'int64'],
  FLOAT: ['float', 'real', 'float4'],
  DOUBLE: ['double', 'double precision', 'float8'],
  DATE: ['date'],
  TIMESTAMP: ['timestamp', 'timestamp_ntz', 'datetime', 'timestamp without time zone'],
  TIMESTAMPTZ: ['timestamptz', 'timestamp_ltz', 'timestamp with time zone'],
  BLOB: ['binary', 'blob', 'bytea', 'varbinary'],
};

/** The stored type for a name in a job's `types`, or what is wrong with the name. */
export function parseTypeName(written: string): { type: string } | { problem: string } {
  const name = written.trim().toLowerCase().replace(/\s+/g, ' ');
  const decimal = /^(?:decimal|numeric|dec) ?(?:\( ?(\d+) ?(?:, ?(\d+) ?\)|\)?))?$/.exec(name);
  if (decimal) {
    const [precision, scale] = [Number(decimal[1]), Number(decimal[2])];
    if (precision >= 1 && precision <= MAX_DECIMAL_DIGITS && scale <= precision)
      return { type: `DECIMAL(${precision},${scale})` };
    return {
      problem: `a decimal needs a precision of up to ${MAX_DECIMAL_DIGITS} and a scale no larger, as in "decimal(12,2)" (quoted inside { })`,
    };
  }
  // Text has no length limit in Parquet, so none is applied.
  const bare = name.replace(/^((?:var)?char) ?\(\d+\)$/, '$1');
  const type = Object.keys(NAMES).find((stored) => NAMES[stored]?.includes(bare));
  if (type) return { type };
  const usual = Object.values(NAMES).map(([first]) => first);
  return { problem: `"${written}" is not a type. Choose from: ${usual.join(', ')}, decimal(p,s).` };
}
