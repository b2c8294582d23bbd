import { gatherTyped } from '../../columns/row-buffer.js';
import { onlyLeaf, textsOf } from '../../columns/series.js';
import type { Guess } from '../../columns/types/guess.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { guessColumns } from '../../sql/guess-columns.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import type { Warn } from '../../support/warnings.js';
import type { PlanContext } from '../context.js';
import type { PartText } from '../files/parts.js';
import type { Form } from './form.js';
import { readForm, SAMPLE_LIMITS } from './read.js';
import type { CsvSettings } from './settings.js';
import type { Survey } from './survey.js';

export interface Sampling {
  survey: Survey;
  settings: CsvSettings;
  reader: InputReader;
  context: PlanContext;
  warn: Warn;
}

/** For each stretch of about `stepBytes`: its rows, and the candidates that fit each of the named columns there. */
export async function* guessInSteps(
  texts: readonly PartText[],
  form: Form,
  { names, candidates, stepBytes }: { names: readonly string[]; candidates: Guess; stepBytes: number },
  { settings, context }: Sampling,
): AsyncGenerator<{ seen: Guess[]; rows: number }> {
  const columns = names.map((name) => ({ name, spelling: 'text' as const }));
  const batches = readForm(texts, form, settings.null_values, { columns, limits: SAMPLE_LIMITS, warn: silently });
  const types = names.map(() => TEXT);
  for await (const held of gatherTyped(batches, types, stepBytes)) {
    const seen = await guessColumns(context.engine, held.columns.map(onlyLeaf).map(textsOf), candidates);
    yield { seen, rows: held.rowCount };
  }
}

/** Whoever reads the records will warn. */
export const silently: Warn = () => undefined;
