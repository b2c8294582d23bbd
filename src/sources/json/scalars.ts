import { MAX_DECIMAL_DIGITS } from '../../table/types.js';
import { KIND } from './shape.js';

const SAFE_DIGITS = 15;
const TEMPORAL =
  /^(\d{4})-(\d\d)-(\d\d)([T ](?:[01]\d|2[0-3]):[0-5]\d(:[0-5]\d(?:\.\d{1,6})?(Z|[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)?)?)?$/;

/** The kind of a well-formed JSON number, of which `digits` come before any exponent. */
export function numberKind(
  bytes: Buffer,
  start: number,
  end: number,
  digits: number,
  form: 'whole' | 'point' | 'exponent',
): number {
  if (digits <= SAFE_DIGITS && form !== 'exponent') return form === 'whole' ? KIND.short : KIND.float;
  const text = bytes.toString('latin1', start, end);
  if (form !== 'whole') return isHeldByDouble(text) ? KIND.float : KIND.inexact;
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

/** The kind of a string, given its text between the quotes. ISO dates and times have their own. */
export function stringKind(bytes: Buffer, start: number, end: number): number {
  if (end - start < 10 || end - start > 32 || bytes[start + 4] !== 0x2d) return KIND.string;
  const [, year, month, day, time, , zone] = TEMPORAL.exec(bytes.toString('latin1', start, end)) ?? [];
  if (!year || year === '0000' || Number(month) < 1 || Number(month) > 12 || Number(day) < 1) return KIND.string;
  // The calendar repeats every 400 years, and Date.UTC takes years below 100 for others.
  const days = new Date(Date.UTC(2000 + (Number(year) % 400), Number(month), 0)).getUTCDate();
  if (Number(day) > days) return KIND.string;
  return zone ? KIND.instant : time ? KIND.timestamp : KIND.date;
}
