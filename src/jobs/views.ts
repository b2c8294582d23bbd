import * as z from 'zod';
import { flag, oneOf, section, text, wholeNumber } from '../support/settings.js';

const common = {
  title: text.optional(),
  description: text.optional().describe('Shown below the title.'),
  query: text.describe(
    'DuckDB SQL over the published tables. It runs with the jobs, and the page shows its saved rows.',
  ),
};

const measure = {
  label: text.default('value').describe('What the column "value" is.'),
  format: z.enum(['number', 'percent'], 'must be "number" or "percent"').default('number'),
};

const input = section({
  label: text.optional(),
  number: flag
    .default(false)
    .describe("Whether to ask for a number, and take the greatest of the column's values that is not above it."),
  default: text.optional(),
});

const VIEWS = [
  section({ type: z.literal('table'), ...common }),
  section({ type: z.literal('lines'), ...common, ...measure }),
  section({
    type: z.literal('map'),
    ...common,
    ...measure,
    projection: z.enum(['usa', 'world'], 'must be "usa" or "world"').default('world'),
  }),
  section({
    type: z.literal('explorer'),
    ...common,
    label: text.default('probability').describe("What the model's probability is of."),
    model: text.describe('A logistic_regression or naive_bayes model.'),
    series: text.describe("The model's column whose values are ranked."),
    x: text.describe("The model's column that runs along the chart."),
    inputs: z.record(z.string(), input).describe("The model's other columns, which the visitor fills in."),
    thin: wholeNumber(0).default(30).describe('A score with fewer records behind it is marked.'),
  }),
] as const;

export const viewSettings = z.discriminatedUnion('type', VIEWS, oneOf(['table', 'lines', 'map', 'explorer']));

export type ViewSettings = z.output<typeof viewSettings>;
