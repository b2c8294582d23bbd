import type { ModelSettings } from '../../jobs/models.js';
import { counted } from '../../support/format.js';
import type { Saved } from '../saved.js';
import type { Session } from '../session.js';
import { fitNaiveBayes } from './bayes.js';
import { cellsQuery, readCells, total } from './cells.js';
import { fitLinear, LOGISTIC, SQUARED_HINGE } from './linear.js';
import { evaluate } from './metrics.js';
import type { SavedModel } from './model.js';

/** Too few rows to learn from are a state of the data, and no failure. */
export async function trainModel(
  session: Session,
  settings: ModelSettings,
  signal: AbortSignal,
): Promise<{ model: Omit<SavedModel, keyof Saved>; warnings: string[] } | { lacking: string }> {
  const { type, table, label, regularization } = settings;
  const cells = await session.over(cellsQuery(settings), () => readCells(session.engine, settings));
  for (const [side, { yes, no }] of Object.entries({ training: cells.train, test: cells.test })) {
    if (total(yes) > 0 && total(no) > 0) continue;
    return {
      lacking: `its label is true in ${counted(total(yes), `${side} row`)} and false in ${total(no)}, and it needs both. Check "label", "filter" and "test".`,
    };
  }
  const terms =
    type === 'naive_bayes'
      ? fitNaiveBayes(cells, regularization)
      : await fitLinear(cells, type === 'linear_svm' ? SQUARED_HINGE : LOGISTIC, regularization, signal);
  const warnings =
    cells.unusable > 0
      ? [`left out ${counted(cells.unusable, 'row')} with no label, or with no number in a "numeric" feature.`]
      : [];
  return { model: { type, table, label, ...evaluate(cells, terms), ...terms }, warnings };
}
