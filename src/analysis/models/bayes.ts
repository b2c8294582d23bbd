import { at } from '../../support/lists.js';
import { type Cells, moments, total } from './cells.js';
import type { Terms } from './model.js';

/** Keeps a quantity that one class holds constant from dividing by zero. */
const LEAST_VARIANCE = 1e-9;

/** Categories are counted with `smoothing` added to each, and quantities are taken to be normal within each class. */
export function fitNaiveBayes({ categorical, numeric, train: { yes, no } }: Cells, smoothing: number): Terms {
  const terms: Terms = { intercept: Math.log(total(yes) / total(no)), categorical: [], numeric: [] };
  for (const { columns, levels, codes } of categorical) {
    const logShares = (counts: Float64Array): number[] => {
      const byLevel = levels.map(() => smoothing);
      for (const [cell, code] of codes.entries()) byLevel[code] = at(byLevel, code) + at(counts, cell);
      const all = total(counts) + smoothing * levels.length;
      return byLevel.map((count) => Math.log(count / all));
    };
    const against = logShares(no);
    terms.categorical.push({
      columns,
      levels,
      weights: logShares(yes).map((share, level) => share - at(against, level)),
    });
  }
  for (const { expression, values } of numeric) {
    const { mean, variance } = moments(values, yes, no);
    const deviation = Math.sqrt(variance) || 1;
    const term = { expression, mean, deviation, linear: 0, square: 0 };
    for (const [counts, sign] of [
      [yes, 1],
      [no, -1],
    ] as const) {
      const own = moments(values, counts);
      const [centre, spread] = [(own.mean - mean) / deviation, own.variance / deviation ** 2 + LEAST_VARIANCE];
      term.square -= sign / (2 * spread);
      term.linear += (sign * centre) / spread;
      terms.intercept -= sign * (centre ** 2 / (2 * spread) + Math.log(spread) / 2);
    }
    terms.numeric.push(term);
  }
  return terms;
}
