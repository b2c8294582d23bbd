import { KIND } from '../../columns/types/shape.js';
import { MAX_DECIMAL_DIGITS } from '../../columns/types/stored-types.js';

const SAFE_DIGITS = 15;
const TEMPORAL =
  /^(\d{4}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(?:(:[0-5]\d)(?:\.(\d{1,6}))?(Z|[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)?)?)?$/;

/** The kind of any well-formed JSON value but null. */
export function valueKind(json: string): number {
  const first = json[0];
  if (first === '"') return stringKind(json.slice(1, -1));
  if (first === '{' || first === '[') return first === '{' ? KIND.object : KIND.list;
  if (first === 't' || first === 'f') return KIND.boolean;
  return json === 'NaN' || json.endsWith('Infinity') ? KIND.float : numberKind(json);
}

export function numberKind(text: string): number {
  if (text.includes('e') || text.includes('E')) return isHeldByDouble(text) ? KIND.float : KIND.inexact;
  const isWhole = !text.includes('.');
  const digits = text.length - Number(text[0] === '-') - Number(!isWhole);
  if (digits <= SAFE_DIGITS) return isWhole ? KIND.short : KIND.float;
  if (!isWhole) return isHeldByDouble(text) ? KIND.float : KIND.inexact;
  if (digits > MAX_DECIMAL_DIGITS) return KIND.inexact;
  return digits < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? KIND.long : KIND.huge;
}

/** As for CSV: a double holds a number if it prints back as written, in its shortest form or to as many digits. */
function isHeldByDouble(text: string): boolean {
  const value = Number(text);
  if (String(value) === text) return true;
  const significant = (written: string): string => written.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '');
  const digits = significant(text);
  if (!Number.isFinite(value) || digits.length > 60) return false;
  return (
    digits === significant(String(value)) || digits === significant(value.toExponential(Math.max(0, digits.length - 1)))
  );
}

/** ISO dates and times have their own kinds. */
export function stringKind(text: string): number {
  const [, day, time, , , zone] = (text[4] === '-' && TEMPORAL.exec(text)) || [];
  // Date takes the 30th of February for a day in March.
  if (!day || day < '0001' || new Date(day).getUTCDate() !== Number(day.slice(-2))) return KIND.string;
  return zone ? KIND.instant : time ? KIND.timestamp : KIND.date;
}

/** Since 1970, of a string that is of a date's or a time's kind. */
export function microseconds(text: string): bigint {
  const [, day, time = '00:00', second = ':00', fraction = '', zone = 'Z'] = TEMPORAL.exec(text) ?? [];
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return 1000n * BigInt(Date.parse(`${day}T${time}${second}${offset}`)) + BigInt(fraction.padEnd(6, '0'));
}

/** The text of a well-formed string, given with its quotes. */
export function keyOf(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start + 1, end - 1);
  return text.includes('\\') ? JSON.parse(`"${text}"`) : text;
}
