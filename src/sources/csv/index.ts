import { declaredReading, type Guess, guessReading, readsPlainly } from '../../columns/types/guess.js';
import { InputReader } from '../../storage/inputs/reader.js';
import { at, runsOf, sum } from '../../support/lists.js';
import { planChunks } from '../files/chunks.js';
import { type Part, readPart } from '../files/parts.js';
import { statedNotations } from '../files/stated-notations.js';
import { textSource } from '../files/text-source.js';
import type { Form } from './form.js';
import { readForm, syntaxOf } from './read.js';
import { remarks } from './remarks.js';
import { lateDoubts, sampleGuesses } from './sample.js';
import type { CsvSettings } from './settings.js';
import { surveyInputs } from './survey.js';

interface Shared {
  forms: Form[];
  nullValues: string[];
  /** The notations that the job states, which hold for declared columns whatever the sample shows. */
  stated: string[];
}

export const source = textSource<CsvSettings, Shared, Part>({
  async plan(settings, context, opened) {
    const survey = await surveyInputs(settings, context, opened);
    const { documents, forms, united } = survey;
    const { reader, warn } = opened;
    const { guesses, rowsPerByte } = await sampleGuesses({ survey, settings, reader, context, warn });
    return {
      columns: united.typedBy(guesses, 'text'),
      shared: { forms, nullValues: settings.null_values, stated: statedNotations(settings) },
      ...(await planChunks(documents, ({ form }) => syntaxOf(at(forms, form)), context, warn)),
      total: { rows: Math.round(rowsPerByte * sum(documents, ({ input }) => input.bytes)), trust: 'estimate' },
      sampled: 'types',
    };
  },

  async *read({ forms, nullValues, stated }, parts, context) {
    const columns = context.columns.map(({ name, type, declared, guess = [] }) => {
      const isPlain = readsPlainly(declared ?? type, notationsOf(guess, declared ? stated : []));
      return { name, spelling: isPlain ? 'plain' : 'text' } as const;
    });
    const reader = new InputReader(context.staging);
    for (const run of runsOf(parts, ({ form }) => form)) {
      const form = at(forms, at(run, 0).form);
      const texts = run.map((part) => readPart(part, syntaxOf(form), reader, context.warn));
      yield* readForm(texts, form, nullValues, { ...context, columns });
    }
  },

  notes: (columns) => [...lateDoubts(columns), ...remarks(columns)],

  decoder:
    ({ stated }) =>
    ({ guess = [] }, raw, declared) =>
      declared ? declaredReading(raw, declared, notationsOf(guess, stated)) : guessReading(raw, guess),
});

function notationsOf(guess: Guess, stated: readonly string[]): string[] {
  return [...stated, ...guess.slice(0, 1)];
}
