import type { Head } from '../files/text.js';
import { type Dialect, RecordScanner } from './scanner.js';

const HEAD_RECORDS = 100;

/** A record near the start of a file. */
export interface Line {
  values: (string | null)[];
  /** How many of its values are not blank. */
  filled: number;
  fault: string | undefined;
  text: string;
  number: number;
  nextNumber: number;
}

/** The first records after `skip` lines. Blank lines are left out, and show as gaps in the numbers. */
export function headLines({ bytes, isWhole }: Head, dialect: Dialect, skip: number): Line[] {
  const scanner = new RecordScanner(dialect);
  const unquoted = new RecordScanner({ delimiter: dialect.delimiter, quote: '' });
  const lines: Line[] = [];
  let [start, number] = [0, 1];
  for (; number <= skip && unquoted.scan(bytes, start, bytes.length, isWhole); number++) start = unquoted.next;
  for (; number > skip && lines.length < HEAD_RECORDS; start = scanner.next) {
    if (!scanner.scan(bytes, start, bytes.length, isWhole)) break;
    const values = scanner.values(bytes);
    const text = bytes.toString('utf8', start, scanner.end);
    const nextNumber = number + scanner.innerLines + 1;
    const filled = values.filter((value) => value?.trim()).length;
    if (filled > 0 || text.includes('""'))
      lines.push({ values, filled, fault: scanner.fault, text, number, nextNumber });
    number = nextNumber;
  }
  return lines;
}

/** The commonest number of fields among sound records, and how many have it. Of two as common, the larger. */
export function usualWidth(lines: readonly Line[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { values, fault } of lines) if (!fault) counts.set(values.length, (counts.get(values.length) ?? 0) + 1);
  const [[width, count] = [0, 0]] = [...counts].sort((one, other) => other[1] - one[1] || other[0] - one[0]);
  return { width, count };
}
