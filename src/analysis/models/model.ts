import type { ModelSettings } from '../../jobs/models.js';
import { at, sum } from '../../support/lists.js';
import type { Saved } from '../saved.js';

/** A column's value as text, or null. */
export type Level = string | null;

/** Every kind of model scores a row by adding up these terms. A score above 0 predicts true. */
export interface Terms {
  intercept: number;
  /** A combination that is not listed adds nothing. */
  categorical: { columns: string[]; levels: Level[][]; weights: number[] }[];
  /** With z = (x − mean) / deviation, each adds linear·z + square·z². */
  numeric: { expression: string; mean: number; deviation: number; linear: number; square: number }[];
}

export interface Metrics {
  trainRows: number;
  testRows: number;
  /** These three are of the test rows. */
  auc: number;
  accuracy: number;
  baseRate: number;
}

export interface SavedModel extends Saved, Terms, Metrics, Pick<ModelSettings, 'type' | 'table' | 'label'> {
  /** Points of the ROC curve: the rates of false and of true positives. */
  roc: [number, number][];
}

/** Gives a function from a row's categories to the probability that its label is true. */
export function scorer({ intercept, categorical }: Terms): (row: Readonly<Record<string, Level>>) => number {
  const terms = categorical.map(({ columns, levels, weights }) => {
    const byLevel = new Map(levels.map((level, index) => [JSON.stringify(level), at(weights, index)]));
    return (row: Readonly<Record<string, Level>>): number =>
      byLevel.get(JSON.stringify(columns.map((name) => row[name]))) ?? 0;
  });
  return (row) => 1 / (1 + Math.exp(-intercept - sum(terms, (term) => term(row))));
}
