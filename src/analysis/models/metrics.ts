import { at } from '../../support/lists.js';
import { type Cells, total } from './cells.js';
import type { Metrics, SavedModel, Terms } from './model.js';

const CURVE_STEP = 0.02;

/** Judges a model by the test rows. Equal scores count half, as they do on a straight stretch of the curve. */
export function evaluate(cells: Cells, terms: Terms): Metrics & Pick<SavedModel, 'roc'> {
  const { yes, no } = cells.test;
  const scores = scoreCells(cells, terms);
  const tested = Int32Array.from(scores.keys()).filter((cell) => at(yes, cell) + at(no, cell) > 0);
  tested.sort((one, other) => (scores[other] as number) - (scores[one] as number));
  const [positives, negatives] = [total(yes), total(no)];
  const roc: SavedModel['roc'] = [[0, 0]];
  let [area, right, trues, falses] = [0, 0, 0, 0];
  let corner = { trues, falses };
  for (const [rank, cell] of tested.entries()) {
    right += at(at(scores, cell) > 0 ? yes : no, cell);
    [trues, falses] = [trues + at(yes, cell), falses + at(no, cell)];
    if (scores[tested[rank + 1] ?? -1] === scores[cell]) continue;
    area += ((falses - corner.falses) * (trues + corner.trues)) / 2;
    corner = { trues, falses };
    const [x, y] = at(roc, roc.length - 1);
    if (falses / negatives + trues / positives - x - y >= CURVE_STEP) roc.push([falses / negatives, trues / positives]);
  }
  const testRows = positives + negatives;
  return {
    trainRows: total(cells.train.yes, cells.train.no),
    testRows,
    auc: area / (positives * negatives),
    accuracy: right / testRows,
    baseRate: positives / testRows,
    roc: [...roc, [1, 1]],
  };
}

function scoreCells({ size, categorical, numeric }: Cells, terms: Terms): Float64Array {
  let scores = new Float64Array(size).fill(terms.intercept);
  for (const [index, { weights }] of terms.categorical.entries()) {
    const { codes } = at(categorical, index);
    scores = scores.map((score, cell) => score + at(weights, at(codes, cell)));
  }
  for (const [index, { mean, deviation, linear, square }] of terms.numeric.entries()) {
    const { values } = at(numeric, index);
    scores = scores.map((score, cell) => {
      const z = (at(values, cell) - mean) / deviation;
      return score + linear * z + square * z ** 2;
    });
  }
  return scores;
}
