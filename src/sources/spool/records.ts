import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { counted, MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { quotePaths, quoteText } from '../../table/sql.js';
import { type Batch, type Origin, type ReadContext, type Reject, rawColumn } from '../source.js';
import { RecordGroups } from './groups.js';
import { type Dialect, RecordScanner } from './scanner.js';

const LF = 0x0a;

/** Keeps a batch's list of records small, and its files under the row limit. */
const MAX_BATCH_RECORDS = 2_000_000;

/** Each is an object, and a file of the wrong kind has nothing else. */
const MAX_BATCH_REJECTS = 10_000;

export type SpoolContext = Pick<ReadContext, 'scratch' | 'groupBy' | 'limits'> & { columns: { length: number } };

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
  readonly #groups: RecordGroups;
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
    this.#groups = new RecordGroups(context.groupBy);
  }

  /** Takes the whole records before `limit`, and moves the cursor past them. True if the batch filled up first. */
  scan(cursor: Cursor, limit: number, isLast: boolean): boolean {
    const buffer = this.#buffer;
    const scanner = this.#scanner;
    const { groupBy, limits, columns } = this.#context;
    const most = groupBy.length > 0 ? MAX_BATCH_RECORDS : Math.min(limits.rows, MAX_BATCH_RECORDS);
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
      if (end === start && columns.length > 1) continue;
      let reason = scanner.fault;
      // Such a record may have swallowed any number of good ones, so it cannot count as one bad record.
      if (reason && scanner.innerLines > 1) {
        throw new ParquetryError(
          `${file}, line ${line}: ${reason}, ${counted(scanner.innerLines, 'line')} on. Correct the quotes, or set quote: "".`,
        );
      }
      if (fields !== columns.length) reason ??= `it has ${counted(fields, 'field')}, not ${columns.length}`;
      if (!allUtf8 && !isUtf8(buffer.subarray(start, end))) reason = 'it is not valid UTF-8';
      if (reason) this.#rejects.push({ file, line, raw: buffer.toString('utf8', start, end), reason });
      else this.#keep(start, end, line);
    }
    return false;
  }

  *batch(): Generator<Batch> {
    if (this.#starts.length + this.#rejects.length === 0) return;
    const groups = this.#groups.all();
    // A file each, because a chunk of DuckDB's ends with its file. One is needed even for no rows.
    const paths = (groups.length > 0 ? groups : [[]]).map((records, index) => {
      const path = join(this.#context.scratch, `spool-${index}.csv`);
      this.#write(path, records);
      return path;
    });
    let order: number[] | undefined;
    yield {
      relation: this.#relation(paths),
      rows: this.#starts.length,
      grouped: this.#context.groupBy.length > 0,
      rejects: this.#rejects,
      locate: (row) => {
        order ??= groups.flat();
        return this.#origin(at(order, row));
      },
    };
  }

  #keep(start: number, end: number, line: number): void {
    const record = this.#starts.push(start) - 1;
    this.#ends.push(end);
    this.#lines.push(line);
    this.#groups.add(record, this.#buffer, this.#scanner);
    this.#longest = Math.max(this.#longest, end - start);
    if (!this.#scanner.hasBareQuote) return;
    const { delimiter, quote } = this.#dialect;
    const quoted = (value: string | null): string =>
      value === null ? '' : quote + value.replaceAll(quote, () => quote + quote) + quote;
    const text = Buffer.from(this.#scanner.values(this.#buffer).map(quoted).join(delimiter));
    this.#rewritten.set(record, text);
    this.#longest = Math.max(this.#longest, text.length);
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

  #relation(paths: readonly string[]): string {
    const { delimiter, quote } = this.#dialect;
    const columns = Array.from(
      { length: this.#context.columns.length },
      (_, position) => `${rawColumn(position)}: 'VARCHAR'`,
    );
    const lineBytes = Math.max(MEGABYTE, this.#longest + 16);
    return `read_csv(${quotePaths(paths)}, columns = {${columns.join(', ')}}, auto_detect = false, header = false,
      skip = 1, delim = ${quoteText(delimiter)}, quote = ${quoteText(quote)}, escape = ${quoteText(quote)},
      new_line = '\\n', allow_quoted_nulls = false, hive_partitioning = false, compression = 'none',
      max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes})`;
  }
}
