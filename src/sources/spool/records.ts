import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import { TEXT } from '../../table/types.js';
import type { Batch, Origin, ReadContext, Reject } from '../source.js';
import { RecordGroups } from './groups.js';
import { type NumberField, PlainNumbers } from './numbers.js';
import { spooledRelation } from './relation.js';
import { type Dialect, RecordScanner } from './scanner.js';

const [LF, CTRL_Z, SPACE] = [0x0a, 0x1a, 0x20];

const REMEDY =
  'Correct the file; or check "delimiter", "quote", "escape" and "skip"; or raise max_rejects to set such records aside.';
const UTF8_MARK = 0xefbbbf;

const TOTALS = /^[",;\t| ]*(grand )?(totals?|sum|summe|gesamt):?"? *[,;\t|]/i;

/** Keeps a batch's list of records small, and its files under the row limit. */
const MAX_BATCH_RECORDS = 2_000_000;

/** Each is an object, and a file of the wrong kind has nothing else. */
const MAX_BATCH_REJECTS = 10_000;

export interface SpoolContext extends Pick<ReadContext, 'scratch' | 'limits'> {
  /** Each number of fields that a record may have, with the fields to group such records by, and those that should be numbers. */
  layouts: readonly { width: number; groupBy: readonly number[]; numbers?: readonly NumberField[] }[];
  isGrouped: boolean;
  /** For files that people make: rows with no value, and the header when it comes again, are no records. */
  skipping?: { header: string | undefined; warn: Warn };
}

/** A batch of the records of one layout. */
export type SpooledBatch = Batch & { layout: number; plainFields: number[] };

/** The next record to scan. */
export interface Cursor {
  file: string | undefined;
  line: number;
  offset: number;
}

/** The records of one batch, as places in the buffer. The buffer's tail, past `capacity`, collects writes. */
export class Records {
  readonly #buffer: Buffer;
  readonly #capacity: number;
  readonly #dialect: Dialect;
  readonly #context: SpoolContext;
  readonly #scanner: RecordScanner;
  /** By number of fields. */
  readonly #layouts: ({ groups: RecordGroups; numbers: PlainNumbers } | undefined)[] = [];
  readonly #header: Buffer | undefined;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #lines: number[] = [];
  readonly #files: { firstRecord: number; file: string | undefined }[] = [];
  /** Records that DuckDB would read otherwise than the scanner, written again with every field quoted. */
  readonly #rewritten = new Map<number, Buffer>();
  readonly #rejects: Reject[] = [];
  #longest = 0;

  constructor(buffer: Buffer, capacity: number, dialect: Dialect, context: SpoolContext) {
    this.#buffer = buffer;
    this.#capacity = capacity;
    this.#dialect = dialect;
    this.#context = context;
    this.#scanner = new RecordScanner(dialect);
    for (const { width, groupBy, numbers = [] } of context.layouts) {
      this.#layouts[width] = { groups: new RecordGroups(groupBy), numbers: new PlainNumbers(numbers) };
    }
    const header = context.skipping?.header;
    this.#header = header === undefined ? undefined : Buffer.from(header);
  }

  /** Takes the whole records before `limit`, and moves the cursor past them. True if the batch filled up first. */
  scan(cursor: Cursor, limit: number, isLast: boolean): boolean {
    const buffer = this.#buffer;
    const scanner = this.#scanner;
    const { isGrouped, limits, layouts } = this.#context;
    const isOneColumn = this.#layouts[1] !== undefined;
    const most = isGrouped ? MAX_BATCH_RECORDS : Math.min(limits.rows, MAX_BATCH_RECORDS);
    // The last bytes may be half a character, of a record that is not taken yet.
    const wholeLines = isLast
      ? limit
      : Math.max(buffer.lastIndexOf(LF, limit - 1), buffer.lastIndexOf('\r', limit - 1));
    const allUtf8 = isUtf8(buffer.subarray(cursor.offset, Math.max(wholeLines, cursor.offset)));
    this.#files.push({ firstRecord: this.#starts.length, file: cursor.file });
    while (scanner.scan(buffer, cursor.offset, limit, isLast)) {
      if (this.#starts.length >= most || this.#rejects.length >= MAX_BATCH_REJECTS) return true;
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
      layout?.groups.add(this.#keep(start, end, line), buffer, scanner);
      layout?.numbers.add(buffer, scanner);
    }
    if (isLast) this.#noteTotals(cursor.file);
    return false;
  }

  *batches(): Generator<SpooledBatch> {
    const { layouts, scratch, isGrouped } = this.#context;
    // DuckDB parses faster if it need not look for quotes.
    const hasQuotes = this.#buffer.subarray(0, this.#ends.at(-1) ?? 0).includes(this.#scanner.quote);
    const dialect = hasQuotes ? this.#dialect : { ...this.#dialect, quote: '' };
    for (const [layout, { width }] of layouts.entries()) {
      const groups = this.#layouts[width]?.groups.all() ?? [];
      const rejects = layout === 0 ? this.#rejects : [];
      if (groups.length + rejects.length === 0) continue;
      // A file each, because a chunk of DuckDB's ends with its file. One is needed even for no rows.
      const paths = (groups.length > 0 ? groups : [[]]).map((records, index) => {
        const path = join(scratch, `spool-${index}.csv`);
        this.#write(path, records);
        return path;
      });
      const numbers = this.#layouts[width]?.numbers.fields ?? [];
      const types = Array.from(
        { length: width },
        (_, index) => numbers.find(({ field }) => field === index)?.type ?? TEXT,
      );
      let order: number[] | undefined;
      yield {
        layout,
        plainFields: numbers.map(({ field }) => field),
        relation: spooledRelation(paths, dialect, types, this.#longest),
        rows: sum(groups, ({ length }) => length),
        grouped: isGrouped,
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
    this.#longest = Math.max(this.#longest, end - start);
    if (!this.#scanner.isIrregular) return record;
    const { delimiter, quote } = this.#dialect;
    const quoted = (value: string | null): string =>
      value === null ? '' : quote + value.replaceAll(quote, () => quote + quote) + quote;
    const text = Buffer.from(this.#scanner.values(this.#buffer).map(quoted).join(delimiter));
    this.#rewritten.set(record, text);
    this.#longest = Math.max(this.#longest, text.length);
    return record;
  }

  #origin(record: number): Origin {
    const file = this.#files.findLast(({ firstRecord }) => firstRecord <= record)?.file;
    if (!file) return {};
    const raw = this.#buffer.toString('utf8', this.#starts[record], this.#ends[record]);
    return { file, line: this.#lines[record], raw };
  }

  #write(path: string, records: readonly number[]): void {
    const buffer = this.#buffer;
    const tail = this.#capacity;
    const descriptor = openSync(path, 'w');
    try {
      // A first line to skip, or DuckDB would take a value's U+FEFF for a byte-order mark.
      let filled = tail + buffer.write('-\n', tail);
      for (const record of records) {
        const start = this.#starts[record] as number;
        const end = this.#ends[record] as number;
        const rewritten = this.#rewritten.size > 0 ? this.#rewritten.get(record) : undefined;
        if (rewritten || filled + end - start >= buffer.length) {
          writeFileSync(descriptor, buffer.subarray(tail, filled));
          writeFileSync(descriptor, rewritten ?? buffer.subarray(start, end));
          filled = tail;
        } else {
          buffer.copyWithin(filled, start, end);
          filled += end - start;
        }
        buffer[filled++] = LF;
      }
      writeFileSync(descriptor, buffer.subarray(tail, filled));
    } finally {
      closeSync(descriptor);
    }
  }
}
