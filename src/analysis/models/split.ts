/** Counts further than this from the mean are too unlikely to matter. */
const REACH = { deviations: 9, rows: 30 };

/**
 * How many of `rows` are drawn, if each is with the chance `share`: the binomial's quantile at `draw`.
 * An even share of each group would not do, since its test rows would then copy its training rows' labels.
 */
export function drawnRows(rows: number, share: number, draw: number): number {
  const mode = Math.floor(rows * share);
  const reach = Math.ceil(REACH.deviations * Math.sqrt(rows * share * (1 - share)) + REACH.rows);
  const [least, most] = [Math.max(0, mode - reach), Math.min(rows, mode + reach)];
  const step = (count: number): number => ((rows - count) * share) / ((count + 1) * (1 - share));
  // Weights are relative to the mode's, so that none overflows.
  let first = 1;
  for (let count = mode - 1; count >= least; count--) first /= step(count);
  let all = 0;
  for (let [count, weight] = [least, first]; count <= most; weight *= step(count++)) all += weight;
  let [count, weight, below] = [least, first, first];
  while (below < draw * all && count < most) {
    weight *= step(count++);
    below += weight;
  }
  return count;
}
