import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readBytes } from '../../storage/files.js';
import { MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { quotePaths, quoteText } from '../../table/sql.js';
import type { Column } from '../../table/types.js';
import { type Batch, emptyBatch, type Origin, type Reject, rawColumn } from '../source.js';
import { type JsonRecord, rawText } from './records.js';

/** Each is an open file. Past this, the rest share one, and DuckDB sorts the batch. */
const MAX_GROUPS = 100;

/** One batch of checked records, for DuckDB. Each group has a file, because a chunk of DuckDB's ends with its file. */
export class JsonSpool {
  rows = 0;
  bytes = 0;
  readonly rejects: Reject[] = [];
  readonly #folder: string;
  readonly #sheets = new Map<number | undefined, Sheet>();
  #isGrouped: boolean;
  #longest = 0;

  constructor(folder: string, isGrouped: boolean) {
    this.#folder = folder;
    this.#isGrouped = isGrouped;
  }

  add(record: JsonRecord): void {
    const length = (this.#sheets.get(record.group) ?? this.#sheetFor(record.group)).add(record);
    this.rows++;
    this.bytes += length;
    this.#longest = Math.max(this.#longest, length);
  }

  /** Every value has been checked against these types, so DuckDB has nothing to guess or to coerce. */
  batch(columns: readonly Column[]): Batch {
    const { rows, rejects } = this;
    const sheets = [...this.#sheets.values()];
    if (rows === 0)
      return emptyBatch(
        columns.map(({ type }) => type),
        rejects,
      );
    const paths = sheets.map((sheet) => sheet.finish());
    const types = columns.map(({ name, type }) => `${quoteText(name)}: ${quoteText(type)}`);
    const relation = `(FROM read_json(${quotePaths(paths)}, format = 'newline_delimited', records = true,
      columns = {${types.join(', ')}}, compression = 'uncompressed', hive_partitioning = false,
      maximum_object_size = ${Math.max(4 * MEGABYTE, 2 * this.#longest)}) records(${columns.map((_, position) => rawColumn(position))}))`;
    const locate = (row: number): Origin => {
      let [index, left] = [0, row];
      while (left >= at(sheets, index).rows) left -= at(sheets, index++).rows;
      return at(sheets, index).origin(left);
    };
    return { relation, rows, rejects, grouped: this.#isGrouped, locate };
  }

  close(): void {
    for (const sheet of this.#sheets.values()) sheet.close();
  }

  #sheetFor(wanted: number | undefined): Sheet {
    const group = this.#sheets.size < MAX_GROUPS ? wanted : undefined;
    const sheet = this.#sheets.get(group) ?? new Sheet(join(this.#folder, `spool-${this.#sheets.size}.json`));
    this.#sheets.set(group, sheet);
    this.#isGrouped &&= group !== undefined;
    return sheet;
  }
}

/** A file of records, and where each came from. */
class Sheet {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #buffer = Buffer.allocUnsafe(MEGABYTE / 8);
  #filled = 0;
  #bytes = 0;
  readonly #starts: number[] = [];
  readonly #lines: number[] = [];
  readonly #files: string[] = [];

  constructor(path: string) {
    this.#path = path;
    this.#descriptor = openSync(path, 'w');
  }

  get rows(): number {
    return this.#starts.length;
  }

  /** Gives the bytes that it takes. */
  add({ block, start, end, edits, file, line }: JsonRecord): number {
    const before = this.#bytes;
    let from = start;
    for (const edit of edits) {
      const text = Buffer.from(edit.text);
      this.#write(block, from, edit.start);
      this.#write(text, 0, text.length);
      from = edit.end;
    }
    this.#write(block, from, end);
    this.#starts.push(before);
    this.#lines.push(line);
    this.#files.push(file);
    return this.#bytes - before;
  }

  /** Gives its path. */
  finish(): string {
    this.#flush();
    return this.#path;
  }

  origin(row: number): Origin {
    const start = at(this.#starts, row);
    const bytes = readBytes(this.#path, start, (this.#starts[row + 1] ?? this.#bytes) - start);
    return { file: this.#files[row], line: this.#lines[row], raw: rawText(bytes, 0, bytes.length) };
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #write(bytes: Buffer, start: number, end: number): void {
    if (this.#filled + end - start > this.#buffer.length) this.#flush();
    if (end - start > this.#buffer.length) writeFileSync(this.#descriptor, bytes.subarray(start, end));
    else this.#filled += bytes.copy(this.#buffer, this.#filled, start, end);
    this.#bytes += end - start;
  }

  #flush(): void {
    writeFileSync(this.#descriptor, this.#buffer.subarray(0, this.#filled));
    this.#filled = 0;
  }
}
