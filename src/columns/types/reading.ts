import { quoteText } from '../../support/quoting.js';
import { isExactNumber, isFloat, isNested, isTemporal, TEXT } from './stored-types.js';

/** SQL that turns a source's value into a stored one. DuckDB's own casts round and truncate in silence. */
export interface Reading {
  value: string;
  /** Given SQL for the value read, a condition that holds where it is not the source's. Absent if it always is. */
  misfit?(value: string): string;
}

const NUMBER = String.raw`[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`;
export const DAY = String.raw`\d{4}-\d\d-\d\d`;
export const TIME = String.raw`[T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const MIDNIGHT = String.raw`[T ]00:00(:00(\.0+)?)?`;
const UTC = '(Z|[-+]00(:?00)?)';
export const ZONE = String.raw`(Z|[-+]\d\d(:?\d\d)?)`;

const TEMPORAL_FORMS: Record<string, string> = {
  DATE: `${DAY}(${MIDNIGHT}${UTC}?)?`,
  TIMESTAMP: `${DAY}(${TIME}${UTC}?)?`,
  TIMESTAMPTZ: `${DAY}(${TIME}${ZONE}?)?`,
};

/** The decimal digits that always survive a trip through each binary type. */
const SAFE_DIGITS: Record<string, number> = { FLOAT: 6, DOUBLE: 15 };

export function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${quoteText(pattern)})`;
}

/** A reading that is right wherever it gives a value and `fits` holds. */
export function checked(raw: string, value: string, fits?: (value: string) => string): Reading {
  return {
    value,
    misfit: (read) => `(${raw} IS NOT NULL AND (${read} IS NULL${fits ? ` OR (${fits(read)}) IS NOT TRUE` : ''}))`,
  };
}

/** Reads text as a scalar type. A value fits only if nothing of it is lost. */
export function parseText(text: string, type: string): Reading {
  if (type === TEXT) return { value: text };
  if (type === 'BLOB') return { value: `encode(${text})` };
  const value = `TRY_CAST(${text} AS ${type})`;
  if (isExactNumber(type)) return checked(text, value, (read) => sameNumber(text, read));
  if (isFloat(type)) return checked(text, value, (read) => sameFloat(text, read, type));
  if (!isTemporal(type)) return checked(text, value);
  // DuckDB takes a zone only after seconds.
  const withSeconds = String.raw`regexp_replace(${text}, '([T ]\d\d:\d\d)([-+Z])', '\1:00\2')`;
  return checked(text, `coalesce(${value}, TRY_CAST(${withSeconds} AS ${type}))`, () =>
    matches(text, ` *${TEMPORAL_FORMS[type]} *`),
  );
}

/** Reads a value that DuckDB already holds, of type `from`. */
export function convertValue(raw: string, from: string, type: string): Reading {
  if (type === TEXT) return { value: `CAST(${raw} AS VARCHAR)` };
  const value = `TRY_CAST(${raw} AS ${type})`;
  if (/HUGEINT|TIMESTAMP_NS/.test(from)) {
    return checked(raw, value, (read) => `TRY_CAST(${read} AS ${from}) IS NOT DISTINCT FROM ${raw}`);
  }
  // Parquet has no infinite date: other readers would see a day millions of years away.
  if (isNested(type) && /DATE|TIMESTAMP/.test(type)) {
    // With its text blanked out, any infinity left in a nested value is a date's.
    const dates = (read: string): string =>
      `CAST(TRY_CAST(${read} AS ${type.replace(/\b(VARCHAR|BLOB)\b(?!")/g, 'BOOLEAN')}) AS VARCHAR)`;
    return checked(raw, value, (read) => `regexp_matches(${dates(read)}, 'infinity[],}=]') IS NOT TRUE`);
  }
  return isTemporal(type) ? checked(raw, value, (read) => `isfinite(${read})`) : { value: `CAST(${raw} AS ${type})` };
}

/** A cast gives the nearest value, so where the significant digits agree, the numbers are equal. */
function significantDigits(text: string): string {
  return `trim(regexp_replace(${text}, '[eE].*|[^0-9]', '', 'g'), '0')`;
}

function sameDigits(text: string, printed: string): string {
  return `${significantDigits(text)} = ${significantDigits(printed)}`;
}

function sameNumber(text: string, value: string): string {
  const printed = `CAST(${value} AS VARCHAR)`;
  return `CASE WHEN ${printed} = ${text} THEN true
    ELSE ${matches(text, ` *${NUMBER} *`)} AND ${sameDigits(text, printed)} END`;
}

/** A float holds a number if it prints back as written, in its shortest form or to as many digits. */
export function sameFloat(text: string, value: string, type: string): string {
  const digits = `greatest(length(${significantDigits(text)}) - 1, 0)`;
  return `CASE
    WHEN strlen(${text}) <= ${SAFE_DIGITS[type]} AND ${matches(text, String.raw`-?\d*\.?\d*`)} THEN true
    WHEN NOT isfinite(${value}) THEN ${matches(text, '(?i) *[-+]?(nan|inf|infinity) *')}
    WHEN CAST(${value} AS VARCHAR) = ${text} THEN true
    WHEN NOT ${matches(text, ` *${NUMBER} *`)} THEN false
    WHEN ${sameDigits(text, `CAST(${value} AS VARCHAR)`)} THEN true
    ELSE ${sameDigits(text, `printf('%.' || least(${digits}, 60) || 'e', CAST(${value} AS DOUBLE))`)} END`;
}
