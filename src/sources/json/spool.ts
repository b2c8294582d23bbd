import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { quotePaths, quoteText } from '../../table/sql.js';
import type { Column } from '../../table/types.js';
import { type Batch, type Origin, type Reject, rawColumn } from '../source.js';
import { type JsonRecord, rawText } from './records.js';

/** One batch of checked records, in a file for DuckDB. */
export class JsonSpool {
  bytes = 0;
  readonly rejects: Reject[] = [];
  readonly #path: string;
  readonly #descriptor: number;
  readonly #buffer = Buffer.allocUnsafe(MEGABYTE);
  #filled = 0;
  readonly #starts: number[] = [];
  readonly #lines: number[] = [];
  readonly #files: string[] = [];
  #longest = 0;

  constructor(path: string) {
    this.#path = path;
    this.#descriptor = openSync(path, 'w+');
  }

  get rows(): number {
    return this.#starts.length;
  }

  add({ block, start, end, edits, file, line }: JsonRecord): void {
    const before = this.bytes;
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
    this.#longest = Math.max(this.#longest, this.bytes - before);
  }

  /** Every value has been checked against these types, so DuckDB has nothing to guess or to coerce. */
  batch(columns: readonly Column[]): Batch {
    this.#flush();
    const types = columns.map(({ name, type }) => `${quoteText(name)}: ${quoteText(type)}`);
    const relation = `(FROM read_json(${quotePaths([this.#path])}, format = 'newline_delimited', records = true,
      columns = {${types.join(', ')}}, compression = 'uncompressed', hive_partitioning = false,
      maximum_object_size = ${Math.max(4 * MEGABYTE, 2 * this.#longest)}) records(${columns.map((_, position) => rawColumn(position))}))`;
    return { relation, rows: this.rows, rejects: this.rejects, locate: (row) => this.#origin(row) };
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #origin(row: number): Origin {
    const start = at(this.#starts, row);
    const bytes = Buffer.alloc((this.#starts[row + 1] ?? this.bytes) - start);
    readSync(this.#descriptor, bytes, 0, bytes.length, start);
    return { file: this.#files[row], line: this.#lines[row], raw: rawText(bytes, 0, bytes.length) };
  }

  #write(bytes: Buffer, start: number, end: number): void {
    if (this.#filled + end - start > this.#buffer.length) this.#flush();
    if (end - start > this.#buffer.length) writeFileSync(this.#descriptor, bytes.subarray(start, end));
    else this.#filled += bytes.copy(this.#buffer, this.#filled, start, end);
    this.bytes += end - start;
  }

  #flush(): void {
    writeFileSync(this.#descriptor, this.#buffer.subarray(0, this.#filled));
    this.#filled = 0;
  }
}
