import { declaredReading, guessReading } from '../../columns/types/guess.js';
import { inputName } from '../../storage/inputs/input.js';
import { counted } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { statedNotations } from '../files/stated-notations.js';
import { textSource } from '../files/text-source.js';
import { taskCount } from '../sizing.js';
import { FROM_CELLS } from './cells.js';
import { readSheets, type Shared } from './read.js';
import { sampleGuesses } from './sample.js';
import type { ExcelSettings } from './settings.js';
import { type SheetPart, surveySheets } from './survey.js';

/** Opening a workbook costs about as much as reading this much of a sheet. */
const SHEET_OVERHEAD = 65_536;

export const source = textSource<ExcelSettings, Shared, SheetPart>({
  async plan(settings, context, opened) {
    const survey = await surveySheets(settings, context, opened);
    const { parts, united } = survey;
    const stated = statedNotations(settings);
    const shared = { trims: settings.trim ?? false, nullValues: settings.null_values, stated };
    const guesses = await sampleGuesses(survey, shared, context, opened);
    const weigh = ({ bytes }: SheetPart): number => bytes + SHEET_OVERHEAD;
    const total = sum(parts, weigh);
    return {
      columns: united.typedBy(guesses, FROM_CELLS),
      shared,
      // The slack keeps a remainder from making one more task.
      chunks: pack(parts, (1.05 * total) / taskCount(total, context.workers), weigh).map((work) => {
        const { input, sheet } = at(work, 0);
        const more = work.length > 1 ? `, and ${counted(work.length - 1, 'more sheet')}` : '';
        return { label: `${inputName(input)}, sheet "${sheet.name}"${more}`, work };
      }),
      total: { rows: survey.estimate, trust: 'estimate' },
      sampled: 'types',
    };
  },

  read: readSheets,

  unite: (known, seen) => [
    ...known,
    ...seen.filter(({ name }) => !known.some((column) => column.name.toLowerCase() === name)),
  ],

  decoder:
    ({ stated }) =>
    ({ guess = [] }, raw, declared) =>
      declared ? declaredReading(raw, declared, stated) : guessReading(raw, guess),
});
