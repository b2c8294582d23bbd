import { ParquetryError } from '../../support/errors.js';
import { formatBytes, MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import type { PlanContext } from '../context.js';
import type { OpenedInputs } from '../files/inputs.js';
import type { Document } from '../files/parts.js';
import { readHead } from '../files/text.js';
import { UnitedColumns } from '../files/united-columns.js';
import { type Form, findForm } from './form.js';
import type { CsvSettings } from './settings.js';

const HEAD_BYTES = MEGABYTE / 4;
const SURVEYED_IN_FULL = 100;
const MOST_HEAD_BYTES = 4 * MEGABYTE;

export interface Survey {
  documents: Document[];
  forms: Form[];
  united: UnitedColumns;
}

/** Looks at the start of every document. */
export async function surveyInputs(
  settings: CsvSettings,
  { signal, earlier = [] }: PlanContext,
  { inputs, reader, warn }: OpenedInputs,
): Promise<Survey> {
  const united = new UnitedColumns(earlier, settings, warn);
  const survey: Survey = { documents: [], forms: [], united };
  const positions = new Map<string, number>();
  let usual: { start: Buffer; form: number } | undefined;
  for (const input of inputs) {
    signal.throwIfAborted();
    let head = await readHead(input, settings.encoding, reader, HEAD_BYTES);
    // Thousands of files mostly start alike, and finding a form is slower than reading a small file.
    if (usual?.start.equals(head.bytes.subarray(0, usual.start.length))) {
      survey.documents.push({ input, encoding: head.encoding, form: usual.form });
      continue;
    }
    let isPlain = true;
    const note: Warn = (warning) => {
      isPlain = false;
      warn(warning);
    };
    let form = findForm(head, settings, survey.forms[0], note);
    if (!form && !head.isWhole) {
      head = await readHead(input, settings.encoding, reader, MOST_HEAD_BYTES);
      form = findForm(head, settings, survey.forms[0], note);
    }
    if (!form && !head.isWhole) {
      throw new ParquetryError(
        `${head.label}: the first record does not end within ${formatBytes(MOST_HEAD_BYTES)}. Check that it is CSV, and its quotes.`,
      );
    }
    if (!form) {
      warn({ file: head.label, message: 'it is empty.' });
      continue;
    }
    const key = JSON.stringify(form);
    if (!positions.has(key)) {
      united.add(form, head.label);
      positions.set(key, survey.forms.push(form) - 1);
    }
    survey.documents.push({ input, encoding: head.encoding, form: positions.get(key) ?? 0 });
    if (isPlain && form.header && form.skip === 1 && survey.documents.length >= SURVEYED_IN_FULL) {
      usual = { start: head.bytes.subarray(0, Buffer.byteLength(form.header.text) + 1), form: positions.get(key) ?? 0 };
    }
  }
  united.finish(inputs, 'is empty, so it has no columns. Check the file, or set "columns".');
  return survey;
}
