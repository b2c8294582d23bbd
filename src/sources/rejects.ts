import type { Origin, Reject } from '../columns/batch.js';
import { ParquetryError } from '../support/errors.js';
import { counted, excerpt, formatBytes } from '../support/format.js';
import { at } from '../support/lists.js';
import type { ReadContext } from './context.js';

export const REJECTS_SHOWN = 3;
export const SHOWN_LENGTH = 160;

/** A job's `max_rejects`, and the bad records that it has set aside before and may meet again. */
export interface RejectLimit {
  allowed: number;
  known: number;
}

export function mostRejects({ allowed, known }: RejectLimit): number {
  return allowed + known;
}

export function tooManyRejects(
  count: number,
  { allowed, known }: RejectLimit,
  first: readonly Reject[],
): ParquetryError {
  const lines = first.slice(0, REJECTS_SHOWN).map(({ file, line, raw, reason }) => {
    const where = [file, line && `line ${line}`].filter(Boolean).join(', ');
    return `\n  ${where && `${where}: `}${reason}${raw ? `; the record is ${excerpt(raw, SHOWN_LENGTH)}` : ''}`;
  });
  return new ParquetryError(
    `stopped after ${counted(count, 'bad record')}, since max_rejects is ${allowed}${known > 0 ? ` and only ${known} are set aside already` : ''}:${lines.join('')}\n` +
      `  ${first[0]?.remedy ?? 'Correct the data or the job, or raise max_rejects to set such records aside.'}`,
  );
}

export function tooLong({ file, line }: Origin, capacity: number, remedy = 'Raise --memory.'): ParquetryError {
  const record = file ? `${file}, line ${line}: the record` : 'a row';
  return new ParquetryError(
    `${record} is longer than ${formatBytes(capacity)}, the most that fits in memory. ${remedy}`,
  );
}

/** For a row whose value at `position` does not fit its declared type. `texts` are all its values. */
export function misfitReject(
  columns: ReadContext['columns'],
  position: number,
  texts: readonly (string | null)[],
  origin: Origin,
): Reject {
  const { name, declared, remedy } = at(columns, position);
  const raw =
    origin.raw ?? JSON.stringify(Object.fromEntries(columns.map((column, index) => [column.name, texts[index]])));
  return { ...origin, raw, reason: `${excerpt(texts[position] ?? '')} in "${name}" does not fit ${declared}`, remedy };
}
