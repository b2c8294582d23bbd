// What people and spreadsheets put in a file besides its records.
import type { Warn } from '../../support/warnings.js';
import { TOTALS_KEPT, TOTALS_LABEL } from '../files/totals.js';
import type { Form } from './form.js';
import { RecordScanner } from './scanner.js';

const [CTRL_Z, SPACE] = [0x1a, 0x20];
const UTF8_MARK = Buffer.from('\uFEFF');

export class CsvWarnings {
  readonly header: Buffer;
  readonly #form: Form;
  readonly #warn: Warn;
  readonly #unquoted: RecordScanner;

  constructor(form: Form, warn: Warn) {
    this.header = Buffer.from(form.header?.text ?? '');
    this.#form = form;
    this.#warn = warn;
    this.#unquoted = new RecordScanner({ delimiter: form.dialect.delimiter, quote: '' });
  }

  /** Rows with no value, and the header when it comes again, are no records. */
  isNoRecord(text: Buffer, fields: number, file: string): boolean {
    // In a file of one column, blank lines are records.
    if (this.#isWidth(1)) return false;
    // DOS ended files with Ctrl-Z.
    if (fields === 1) return text.every((byte) => byte === SPACE || byte === CTRL_Z);

    const isBlank = text.length === fields - 1;
    // Files that were joined end to end may each have had a byte-order mark.
    const isHeader = this.header.equals(text.subarray(text.subarray(0, 3).equals(UTF8_MARK) ? 3 : 0));
    if (isBlank) this.#warn({ file, message: 'its rows with no value at all are left out.' });
    if (isHeader) this.#warn({ file, message: 'its header comes again among the rows, and is left out there.' });
    return isBlank || isHeader;
  }

  /** Two stray quotes, such as a ditto mark and an inch mark, make one sound record of all the lines between them. */
  noteJoinedLines(bytes: Buffer, start: number, end: number, file: string): void {
    if (!this.#form.isQuoteGuessed) return;
    const unquoted = this.#unquoted;
    for (let line = start; unquoted.scan(bytes, line, end, true); line = unquoted.next) {
      if (unquoted.end > line && !this.#isWidth(unquoted.fields)) return;
    }
    this.#warn({
      file,
      message: `its quotes join lines that could each be a record. If they are only text, set quote: ""; if not, quote: '${this.#form.dialect.quote}'.`,
    });
  }

  /** `holdsTotals` is about the last batch, which has no row if the one before it ended with the file's last record. */
  noteLastRecord(start: string, holdsTotals: boolean, file: string): void {
    if (!holdsTotals && !TOTALS_LABEL.test(start)) return;
    this.#warn({ file, message: TOTALS_KEPT });
  }

  #isWidth(fields: number): boolean {
    return this.#form.layouts.some(({ length }) => length === fields);
  }
}
