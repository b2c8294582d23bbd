import { isUtf8 } from 'node:buffer';
import { join } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import type { Batch, Origin, ReadContext, Reject } from '../source.js';
import { type TypedField, writeColumns } from './columns.js';
import { hashFields, RecordGroups } from './groups.js';
import type { Kernel } from './kernel.js';
import { QuickScanner } from './quick-scanner.js';
import { type Dialect, RecordScanner } from './scanner.js';
import type { Shelves } from './shelves.js';

const [LF, CTRL_Z, SPACE] = [0x0a, 0x1a, 0x20];

const REMEDY =
  'Correct the file; or check "delimiter", "quote", "escape" and "skip"; or raise max_rejects to set such records aside.';
const UTF8_MARK = 0xefbbbf;

const TOTALS = /^[",;\t| ]*(grand )?(totals?|sum|summe|gesamt):?"? *[,;\t|]/i;

/** These keep a batch's lists small, and its files under the row limit. A file of the wrong kind has nothing but rejects. */
export const MAX_BATCH = { records: 2_000_000, rejects: 10_000 };

export interface SpoolContext extends Pick<ReadContext, 'scratch' | 'limits'> {
  /** Each number of fields that a record may have, with the fields to group such records by, and those whose values may be plain. */
  layouts: readonly { width: number; groupBy: readonly number[]; typed?: readonly TypedField[] }[];
  isGrouped: boolean;
  /** Whether to sort all records by group on disk first, if they fill more than one batch. They lose their line numbers. */
  gathers?: boolean;
  /** Texts that are NULL in a typed field. None may be a plain value. */
  blanks?: readonly string[];
  /** For files that people make: rows with no value, and the header when it comes again, are no records. */
  skipping?: { header: string | undefined; isQuoteGuessed: boolean | undefined; warn: Warn };
}

/** A batch of the records of one layout. */
export type SpooledBatch = Batch & { layout: number; plainFields: number[] };

/** The next record to scan. */
export interface Cursor {
  file: string | undefined;
  line: number;
  offset: number;
}

/** The records of one batch, as places in the kernel's text. */
export class Records {
  readonly #buffer: Buffer;
  readonly #kernel: Kernel;
  readonly #dialect: Dialect;
  readonly #context: SpoolContext;
  readonly #scanner: QuickScanner;
  readonly #unquoted: RecordScanner;
  /** By number of fields. */
  readonly #layouts: ({ groups: RecordGroups; groupBy: readonly number[] } | undefined)[] = [];
  readonly #header: Buffer | undefined;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #lines: number[] = [];
  readonly #files: { firstRecord: number; file: string | undefined }[] = [];
  /** Records whose quoting is not the standard's, written again with every field quoted. */
  readonly #rewritten = new Map<number, Buffer>();
  readonly #rejects: Reject[] = [];

  constructor(kernel: Kernel, dialect: Dialect, context: SpoolContext) {
    this.#buffer = kernel.text;
    this.#kernel = kernel;
    this.#dialect = dialect;
    this.#context = context;
    this.#scanner = new QuickScanner(dialect, kernel, Math.max(...context.layouts.map(({ width }) => width)));
    this.#unquoted = new RecordScanner({ delimiter: dialect.delimiter, quote: '' });
    for (const { width, groupBy } of context.layouts) this.#layouts[width] = { groups: new RecordGroups(), groupBy };
    const header = context.skipping?.header;
    this.#header = header === undefined ? undefined : Buffer.from(header);
  }

  /** Takes the whole records before `limit`, and moves the cursor past them. True if the batch filled up first. */
  scan(cursor: Cursor, limit: number, isLast: boolean): boolean {
    const buffer = this.#buffer;
    const scanner = this.#scanner;
    const { isGrouped, limits, layouts } = this.#context;
    const isOneColumn = this.#layouts[1] !== undefined;
    const most = isGrouped ? MAX_BATCH.records : Math.min(limits.rows, MAX_BATCH.records);
    // The last bytes may be half a character, of a record that is not taken yet.
    const wholeLines = isLast
      ? limit
      : Math.max(buffer.lastIndexOf(LF, limit - 1), buffer.lastIndexOf('\r', limit - 1));
    const allUtf8 = isUtf8(buffer.subarray(cursor.offset, Math.max(wholeLines, cursor.offset)));
    this.#files.push({ firstRecord: this.#starts.length, file: cursor.file });
    while (scanner.scan(buffer, cursor.offset, limit, isLast)) {
      if (this.#starts.length >= most || this.#rejects.length >= MAX_BATCH.rejects) return true;
      const { offset: start, line, file } = cursor;
      const { end, fields } = scanner;
      cursor.offset = scanner.next;
      cursor.line += scanner.innerLines + 1;
      if (!isOneColumn && this.#isNoRecord(start, end, file)) continue;
      let reason = scanner.fault;
      // Such a record may have swallowed any number of good ones, so it cannot count as one bad record.
      if (reason && scanner.innerLines > 1) {
        throw new ParquetryError(
          `${file}, line ${line}: ${reason}, ${counted(scanner.innerLines, 'line')} on. Correct the quotes, or set quote: "".`,
        );
      }
      const layout = this.#layouts[fields];
      if (!layout)
        reason ??= `it has ${counted(fields, 'field')}, not ${layouts.map(({ width }) => width).join(' or ')}`;
      if (!allUtf8 && !isUtf8(buffer.subarray(start, end))) reason = 'it is not valid UTF-8';
      if (reason) {
        this.#rejects.push({
          file,
          line,
          raw: buffer.toString('utf8', start, end),
          reason,
          remedy: this.#context.skipping && REMEDY,
        });
        continue;
      }
      if (scanner.innerLines > 0) this.#noteJoinedLines(start, end, file);
      layout?.groups.add(this.#keep(start, end, line), hashFields(buffer, scanner, layout.groupBy));
    }
    if (isLast) this.#noteTotals(cursor.file);
    return false;
  }

  /** In place of `batches`: each record's text goes to its group's place. */
  setAside(shelves: Shelves): void {
    for (const [hash, records] of this.#layouts.flatMap((layout) => [...(layout?.groups.entries() ?? [])])) {
      shelves.add(
        hash,
        records.map((record) => this.#buffer.subarray(this.#starts[record], this.#ends[record])),
      );
    }
    shelves.rejects.push(...this.#rejects);
  }

  *batches(): Generator<SpooledBatch> {
    const { layouts, scratch, isGrouped } = this.#context;
    const path = join(scratch, 'spool.parquet');
    const records = { starts: this.#starts, ends: this.#ends, rewritten: this.#rewritten };
    for (const [layout, { width, typed = [] }] of layouts.entries()) {
      const { groups, grouped } = (this.#layouts[width]?.groups ?? new RecordGroups()).settle(isGrouped);
      const rejects = layout === 0 ? this.#rejects : [];
      if (groups.length + rejects.length === 0) continue;
      let order: number[] | undefined;
      yield {
        layout,
        ...writeColumns(this.#kernel, { ...records, groups, width }, typed, path),
        rows: sum(groups, ({ length }) => length),
        grouped,
        rejects,
        locate: (row) => {
          order ??= groups.flat();
          return this.#origin(at(order, row));
        },
      };
    }
  }

  #isNoRecord(start: number, end: number, file = ''): boolean {
    const { skipping } = this.#context;
    if (!skipping || end === start) return end === start;
    const { fields } = this.#scanner;
    // DOS ended files with Ctrl-Z.
    if (fields === 1) return this.#buffer.subarray(start, end).every((byte) => byte === SPACE || byte === CTRL_Z);
    const isBlank = end - start === fields - 1;
    // Files that were joined end to end may each have had a byte-order mark.
    const extra = end - start - (this.#header?.length ?? -end);
    const isMarked = extra === 3 && this.#buffer.readUIntBE(start, 3) === UTF8_MARK;
    const isHeader = (extra === 0 || isMarked) && this.#header?.compare(this.#buffer, start + extra, end) === 0;
    if (isBlank) skipping.warn({ file, message: 'its rows with no value at all are left out.' });
    if (isHeader) skipping.warn({ file, message: 'its header comes again among the rows, and is left out there.' });
    return isBlank || isHeader;
  }

  /** Two stray quotes, such as a ditto mark and an inch mark, make one sound record of all the lines between them. */
  #noteJoinedLines(start: number, end: number, file = ''): void {
    const { skipping } = this.#context;
    if (!skipping?.isQuoteGuessed) return;
    const unquoted = this.#unquoted;
    for (let line = start; unquoted.scan(this.#buffer, line, end, true); line = unquoted.next) {
      if (unquoted.end > line && !this.#layouts[unquoted.fields]) return;
    }
    skipping.warn({
      file,
      message: `its quotes join lines that could each be a record. If they are only text, set quote: ""; if not, quote: '${this.#dialect.quote}'.`,
    });
  }

  #noteTotals(file = ''): void {
    const start = this.#starts.at(-1);
    if (
      start === undefined ||
      !TOTALS.test(this.#buffer.toString('latin1', start, Math.min(start + 40, this.#ends.at(-1) ?? 0)))
    )
      return;
    this.#context.skipping?.warn({
      file,
      message: 'its last row looks like totals, and is kept. Delete it, or set "filter".',
    });
  }

  /** Gives the record's number. */
  #keep(start: number, end: number, line: number): number {
    const record = this.#starts.push(start) - 1;
    this.#ends.push(end);
    this.#lines.push(line);
    if (!this.#scanner.isIrregular) return record;
    const { delimiter, quote } = this.#dialect;
    const quoted = (value: string | null): string =>
      value === null ? '' : quote + value.replaceAll(quote, () => quote + quote) + quote;
    const text = Buffer.from(this.#scanner.values(this.#buffer).map(quoted).join(delimiter));
    this.#rewritten.set(record, text);
    return record;
  }

  #origin(record: number): Origin {
    const file = this.#files.findLast(({ firstRecord }) => firstRecord <= record)?.file;
    if (!file) return {};
    const raw = this.#buffer.toString('utf8', this.#starts[record], this.#ends[record]);
    return { file, line: this.#lines[record], raw };
  }
}
