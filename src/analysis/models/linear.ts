import { setImmediate } from 'node:timers/promises';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { ParquetryError } from '../../support/errors.js';
import { formatNumber } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import { type Cells, moments } from './cells.js';
import type { Terms } from './model.js';

/** Each step of Newton's method solves a system of this size. */
const MAX_WEIGHTS = 2000;
const MAX_STEPS = 100;
const TOLERANCE = 1e-9;

/** The cost of a row with the label true and this score, and its first two derivatives. */
export interface Loss {
  cost(score: number): number;
  slope(score: number): number;
  curve(score: number): number;
}

export const LOGISTIC: Loss = {
  cost: (score) => Math.max(-score, 0) + Math.log1p(Math.exp(-Math.abs(score))),
  slope: (score) => -1 / (1 + Math.exp(score)),
  curve: (score) => 1 / (2 + 2 * Math.cosh(score)),
};

export const SQUARED_HINGE: Loss = {
  cost: (score) => Math.max(0, 1 - score) ** 2,
  slope: (score) => -2 * Math.max(0, 1 - score),
  curve: (score) => (score < 1 ? 2 : 0),
};

/** Minimises the rows' summed loss plus `penalty` times half the squared weights. The intercept, weight 0, goes free. */
export async function fitLinear(cells: Cells, loss: Loss, penalty: number, signal: AbortSignal): Promise<Terms> {
  const design = new Design(cells);
  const { yes, no } = cells.train;
  const objective = (weights: Float64Array): number => {
    let cost = (penalty / 2) * weights.subarray(1).reduce((all, weight) => all + weight ** 2, 0);
    for (let cell = 0; cell < cells.size; cell++) {
      const score = design.load(cell, weights);
      cost += (yes[cell] as number) * loss.cost(score) + (no[cell] as number) * loss.cost(-score);
    }
    return cost;
  };
  let weights = new Float64Array(design.width);
  let cost = objective(weights);
  for (let step = 0; step < MAX_STEPS; step++) {
    await setImmediate();
    signal.throwIfAborted();
    const direction = newtonDirection(design, cells, loss, penalty, weights);
    const [before, from] = [cost, weights];
    let length = 1;
    do {
      weights = from.map((weight, index) => weight - length * at(direction, index));
      cost = objective(weights);
      length /= 2;
    } while (cost > before && length > TOLERANCE);
    if (before - cost <= TOLERANCE * before) return design.toTerms(weights);
  }
  throw new ParquetryError(`its weights do not settle in ${MAX_STEPS} steps. Raise "regularization".`);
}

function newtonDirection(design: Design, cells: Cells, loss: Loss, penalty: number, weights: Float64Array): number[] {
  const { width, places, values } = design;
  const gradient = weights.map((weight, index) => (index === 0 ? 0 : penalty * weight));
  const lower = new Float64Array(width * width);
  for (let cell = 0; cell < cells.size; cell++) {
    const score = design.load(cell, weights);
    const [yes, no] = [cells.train.yes[cell] as number, cells.train.no[cell] as number];
    const slope = yes * loss.slope(score) - no * loss.slope(-score);
    const curve = yes * loss.curve(score) + no * loss.curve(-score);
    for (let one = 0; one < places.length; one++) {
      const [place, value] = [places[one] as number, values[one] as number];
      gradient[place] = (gradient[place] as number) + slope * value;
      for (let other = 0; other <= one; other++) {
        const index = place * width + (places[other] as number);
        lower[index] = (lower[index] as number) + curve * value * (values[other] as number);
      }
    }
  }
  const hessian = new Matrix(width, width);
  for (let row = 0; row < width; row++) {
    for (let column = 0; column <= row; column++) {
      const value = at(lower, row * width + column) + (row !== column ? 0 : row === 0 ? TOLERANCE : penalty);
      hessian.set(row, column, value).set(column, row, value);
    }
  }
  return new CholeskyDecomposition(hessian).solve(Matrix.columnVector(gradient)).to1DArray();
}

/** The cells as rows of a sparse matrix: a 1 for the intercept and for each category, and each quantity standardised. */
class Design {
  readonly width: number;
  /** Of the cell that was loaded last, in rising order. */
  readonly places: Int32Array;
  readonly values: Float64Array;
  readonly #categorical: (Cells['categorical'][number] & { first: number })[];
  readonly #numeric: (Cells['numeric'][number] & { place: number; mean: number; deviation: number })[];

  constructor({ categorical, numeric, train }: Cells) {
    const levelsBefore = (index: number): number => 1 + sum(categorical.slice(0, index), ({ levels }) => levels.length);
    this.#categorical = categorical.map((feature, index) => ({ ...feature, first: levelsBefore(index) }));
    this.#numeric = numeric.map((feature, index) => {
      const { mean, variance } = moments(feature.values, train.yes, train.no);
      return { ...feature, place: levelsBefore(categorical.length) + index, mean, deviation: Math.sqrt(variance) || 1 };
    });
    this.width = levelsBefore(categorical.length) + numeric.length;
    if (this.width > MAX_WEIGHTS) {
      throw new ParquetryError(
        `its features have ${formatNumber(this.width)} categories, and the most is ${formatNumber(MAX_WEIGHTS)}. Group the rare ones, or use naive_bayes.`,
      );
    }
    this.places = new Int32Array(1 + categorical.length + numeric.length);
    this.values = new Float64Array(this.places.length).fill(1);
  }

  /** Gives the cell's score. */
  load(cell: number, weights: Float64Array): number {
    const { places, values } = this;
    let [entry, score] = [1, weights[0] as number];
    for (const { first, codes } of this.#categorical) places[entry++] = first + (codes[cell] as number);
    for (const { place, values: raw, mean, deviation } of this.#numeric) {
      places[entry] = place;
      values[entry++] = ((raw[cell] as number) - mean) / deviation;
    }
    while (--entry > 0) score += (weights[places[entry] as number] as number) * (values[entry] as number);
    return score;
  }

  toTerms(weights: Float64Array): Terms {
    return {
      intercept: at(weights, 0),
      categorical: this.#categorical.map(({ columns, levels, first }) => ({
        columns,
        levels,
        weights: [...weights.subarray(first, first + levels.length)],
      })),
      numeric: this.#numeric.map(({ expression, mean, deviation, place }) => ({
        expression,
        mean,
        deviation,
        linear: at(weights, place),
        square: 0,
      })),
    };
  }
}
