import { type Input, type InputFile, inputLabel } from '../../storage/inputs/input.js';
import { MEGABYTE } from '../../support/format.js';
import type { PlanContext } from '../context.js';
import type { OpenedInputs } from '../files/inputs.js';
import { UnitedColumns } from '../files/united-columns.js';
import { chooseSheets } from './choose-sheets.js';
import { findLayout, type Layout } from './layout.js';
import { readHead } from './rows.js';
import type { ExcelSettings } from './settings.js';
import { openWorkbook, type Sheet } from './workbook.js';
import { isLockFile, workbookFile } from './workbook-file.js';

/** The driver mostly needs only the first few shared strings. */
export const DRIVER_STRINGS_BYTES = 16 * MEGABYTE;

/** A sheet is one compressed stream, so one task reads all of it. */
export interface SheetPart {
  input: Input;
  /** The workbook itself, which is in staging if the input is packed. */
  file: InputFile;
  sheet: Sheet;
  layout: Layout;
  /** Of its XML. */
  bytes: number;
}

export interface Survey {
  parts: SheetPart[];
  united: UnitedColumns;
  estimate: number;
}

/** Looks at the top of every sheet that the job reads. */
export async function surveySheets(
  settings: ExcelSettings,
  { staging, signal, earlier = [] }: PlanContext,
  { inputs, reader, warn }: OpenedInputs,
): Promise<Survey> {
  const survey: Survey = { parts: [], united: new UnitedColumns(earlier, settings, warn), estimate: 0 };
  for (const input of inputs) {
    signal.throwIfAborted();
    if (isLockFile(input)) {
      warn({ file: inputLabel(input), message: "it is Excel's mark of an open workbook, and is left out." });
      continue;
    }
    const file = await workbookFile(input, reader, staging);
    const workbook = await openWorkbook(file, reader, { memoryBytes: DRIVER_STRINGS_BYTES, staging });
    try {
      for (const sheet of await chooseSheets(workbook, settings, warn)) {
        const { rows, estimate } = await readHead(workbook, sheet, settings.skip);
        if (rows.length === 0) {
          warn({ file: sheet.label, message: 'it is empty.' });
          continue;
        }
        const [first] = survey.parts;
        const layout = findLayout(rows, settings, first && Boolean(first.layout.header), sheet.label, warn);
        survey.united.add({ layouts: [layout.names], header: layout.header }, sheet.label);
        survey.parts.push({ input, file, sheet, layout, bytes: workbook.parts.bytesOf(sheet.part ?? '') });
        survey.estimate += estimate;
      }
    } finally {
      await workbook.close();
    }
  }
  survey.united.finish(
    inputs,
    'has no row to read, so it has no columns. Check the file, "sheet" and "skip"; or set "columns".',
  );
  return survey;
}
