import { ParquetryError } from '../support/errors.js';
import { formatNumber } from '../support/format.js';

// See docs/limits.md.
const MAX_COLUMNS = 10_000;

export function assertFewColumns(count: number, remedy: string): void {
  if (count <= MAX_COLUMNS) return;
  throw new ParquetryError(
    `there are ${formatNumber(count)} columns, and a table may have ${formatNumber(MAX_COLUMNS)}. ${remedy}`,
  );
}
