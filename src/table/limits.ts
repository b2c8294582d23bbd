import { ParquetryError } from '../support/errors.js';
import { formatNumber } from '../support/format.js';

// See docs/limits.md.
export const MAX_COLUMNS = 5000;
export const MAX_PARTITIONS = 100_000;
export const MAX_FILE_ROWS = 5_000_000;

export function assertFewColumns(count: number, remedy: string): void {
  if (count <= MAX_COLUMNS) return;
  throw new ParquetryError(
    `there are ${formatNumber(count)} columns, and a table may have ${formatNumber(MAX_COLUMNS)}. ${remedy}`,
  );
}

export function assertFewPartitions(count: number): void {
  if (count <= MAX_PARTITIONS) return;
  throw new ParquetryError(
    `partition_by makes ${formatNumber(count)} partitions or more, and a table may have ${formatNumber(MAX_PARTITIONS)}. ` +
      'Choose columns with fewer values, such as a year in place of a time.',
  );
}
