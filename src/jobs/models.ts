import * as z from 'zod';
import { scalar, section, text, textList, wholeNumber } from '../support/settings.js';

const MODEL_TYPES = ['naive_bayes', 'logistic_regression', 'linear_svm'] as const;

const positive = scalar.transform(Number).pipe(z.number('must be a number').positive('must be above 0'));

export const modelSettings = section({
  type: z.enum(MODEL_TYPES, `must be one of: ${MODEL_TYPES.join(', ')}`),
  table: text.describe('A job, or a table that is already published.'),
  filter: text.optional().describe('A DuckDB condition; other rows are left out.'),
  label: text.describe('A DuckDB condition: what to predict.'),
  categorical: z
    .array(textList)
    .default([])
    .describe('Columns whose values are categories. A list of columns stands for their combinations.'),
  numeric: z.array(text).default([]).describe('Columns, or DuckDB expressions, that are quantities.'),
  test: z
    .union(
      [positive.pipe(z.number().lt(1, 'must be below 1')), section({ where: text })],
      'must be a share like 0.2, or { where: CONDITION }',
    )
    .default(0.2)
    .describe('The rows to test on: a share of them, or those that meet a condition.'),
  seed: wholeNumber(0).default(1),
  regularization: positive
    .default(1)
    .describe('The weight of the L2 penalty, 1/C in scikit-learn; for naive_bayes, the count added to each category.'),
}).refine(
  ({ categorical, numeric }) => categorical.length + numeric.length > 0,
  'needs "categorical" or "numeric" features',
);

export type ModelSettings = z.output<typeof modelSettings>;
