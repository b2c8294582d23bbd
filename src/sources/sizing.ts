import { MEGABYTE } from '../support/format.js';

/** Large enough to give good row groups in each of a few dozen partitions. */
const TASK_BYTES = 288 * MEGABYTE;

/** Each column of each row group has a fixed cost, so a full task has this many rows, however wide they are. */
const WIDE_TASK_ROWS = 2 ** 18;

/** Below this, starting another task costs more than it saves. */
const MIN_TASK_BYTES = 4 * MEGABYTE;

/** How many tasks to make of so many bytes of text: whole rounds of the workers, so that none idles at the end. */
export function taskCount(bytes: number, workers: number): number {
  const rounds = Math.ceil(bytes / (TASK_BYTES * workers));
  return Math.max(1, Math.min(rounds * workers, Math.floor(bytes / MIN_TASK_BYTES)));
}

/** The same for rows that are not text. */
export function rowTaskCount(rows: number, columnCount: number, workers: number): number {
  // A rough size for a row as text. The columns of wide tables are mostly empty.
  const rowBytes = 10 * Math.min(columnCount, 40) + 3 * Math.max(columnCount - 40, 0);
  return taskCount(rows * Math.min(rowBytes, TASK_BYTES / WIDE_TASK_ROWS), workers);
}
