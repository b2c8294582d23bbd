import { CELL_BYTES } from '../../columns/batch.js';
import type { Grid } from '../../columns/grid.js';
import { memory } from '../../columns/memory.js';

const FIGURE = /^-?[\d.,]*\d$/;

/**
 * Whether the last row has no label, and holds the sums of the rows above it.
 * Unless the grid `isWhole` file, earlier rows are gone, and a total need only reach the sum of those that are left.
 */
export function endsInSums(grid: Grid, width: number, isWhole: boolean): boolean {
  const above = grid.rows - 1;
  if (above < 2) return false;
  const { bytes, words } = memory();
  const wordOf = (row: number, field: number): number => (grid.address + row * grid.stride + field * CELL_BYTES) / 4;
  const lengthOf = (row: number, field: number): number => Math.max(0, words[wordOf(row, field) + 1] as number);
  const textOf = (row: number, field: number): string => {
    const start = words[wordOf(row, field)] as number;
    return bytes.toString('latin1', start, start + lengthOf(row, field)).trim();
  };
  const last: string[] = [];
  for (let field = 0; field < width; field++) {
    const text = textOf(above, field);
    if (text && !FIGURE.test(text)) return false;
    last.push(text);
  }
  if (!last.includes('')) return false;
  const rows = Array.from({ length: above }, (_, row) => row);
  // A label is a field that every other row has.
  if (!last.some((text, field) => !text && rows.every((row) => lengthOf(row, field) > 0))) return false;

  const figures = last.flatMap((total, field) => (/[1-9]/.test(total) ? { total, field } : []));
  const sums = figures.filter(({ total, field }) => {
    const terms = rows.map((row) => textOf(row, field)).filter((text) => FIGURE.test(text) && /[1-9]/.test(text));
    return terms.length > 1 && [withPoint, withComma].some((read) => isSum(read(total), terms.map(read), isWhole));
  });
  // Other columns may hold means. And 1, 2, 3 is no sum.
  return sums.length >= Math.max(figures.length / 2, above > 2 ? 1 : 2);
}

function withPoint(text: string): string {
  return text.replace(/,(?=\d{3}\b)/g, '');
}

function withComma(text: string): string {
  return text.replace(/\.(?=\d{3}\b)/g, '').replace(',', '.');
}

function isSum(total: string, terms: readonly string[], isWhole: boolean): boolean {
  const sum = terms.reduce((all, term) => all + Number(term), 0);
  if (!isWhole) return Number(total) >= sum && terms.every((term) => Number(term) > 0);
  // The total may have been rounded, or made of terms that were.
  const decimals = total.split('.')[1]?.length ?? 0;
  return Math.abs(Number(total) - sum) <= (decimals > 1 ? 1.5 : 0.5) * 10 ** -decimals;
}
