import { closeSync, openSync, writevSync } from 'node:fs';
import { FULL_DISK_REMEDY, ParquetryError } from '../../support/errors.js';
import { at, sum } from '../../support/lists.js';
import { encodeFooter, MAGIC } from '../../table/footer.js';
import { encode, type Field, field } from '../../table/thrift.js';
import { rawColumn } from '../source.js';

// Numbers from parquet.thrift. Its field ids are the keys of the structs below.
const PHYSICAL = {
  boolean: 0,
  int32: 1,
  int64: 2,
  float: 4,
  double: 5,
  bytes: 6,
  text: 6,
  date: 1,
  timestamp: 2,
  instant: 2,
};
const CONVERTED = { text: 0, list: 3, decimal: 5, date: 6 };
const PAGE = { data: 0, dictionary: 2 };
const ENCODING = { plain: 0, rle: 3, dictionary: 8 };
const [REQUIRED, OPTIONAL, REPEATED] = [0, 1, 2];

const { flag, i32, i64, list, text, struct } = field;

export type Stored = keyof typeof PHYSICAL | { precision: number; scale: number };

/** It has one of `stored`, `fields` and `item`. With no name, it is named by its position. */
export interface PageColumn {
  name?: string | undefined;
  stored?: Stored;
  fields?: PageColumn[];
  item?: PageColumn;
  /** Whether its pages leave out which rows have a value, since all do. */
  isRequired?: boolean;
}

/** One leaf column of a row group. With a dictionary, the body holds numbers of its entries. */
export interface Page {
  body: Uint8Array;
  dictionary?: { body: Uint8Array; entries: number };
  /** For a nested column, whose levels are not in the body, and may be more than the rows. */
  levels?: Uint8Array[];
  entries?: number;
}

/**
 * Hands columns to DuckDB as the simplest Parquet there is: no compression, no statistics, and one page for each
 * column of a row group. DuckDB reads that several times faster than CSV, and ends a chunk of rows with each group.
 */
export class PageFile {
  readonly #descriptor: number;
  readonly #columns: readonly PageColumn[];
  /** The part of each column's metadata that is the same in every row group. */
  readonly #descriptions: Record<number, Field>[];
  readonly #rowGroups: Field[] = [];
  #rows = 0;
  #offset = MAGIC.length;

  constructor(path: string, columns: readonly PageColumn[]) {
    this.#columns = columns;
    this.#descriptions = columns.flatMap(leavesOf).map((stored, position) => ({
      1: i32(physicalType(stored)),
      2: list([i32(ENCODING.plain)]),
      3: list([text(rawColumn(position))]),
      4: i32(0),
    }));
    this.#descriptor = openSync(path, 'w');
    this.#write([MAGIC]);
  }

  addRowGroup(rows: number, pages: readonly Page[]): void {
    const parts: Uint8Array[] = [];
    const first = this.#offset;
    const add = (kind: number, body: readonly Uint8Array[], details: Record<number, Field>): void => {
      const size = sum(body, ({ length }) => length);
      const header = encode(struct({ 1: i32(kind), 2: i32(size), 3: i32(size), ...details }).value);
      parts.push(header, ...body);
      this.#offset += header.length + size;
    };
    const chunks = pages.map(({ body, dictionary, levels = [], entries = rows }, position) => {
      const start = this.#offset;
      if (dictionary)
        add(PAGE.dictionary, [dictionary.body], { 7: struct({ 1: i32(dictionary.entries), 2: i32(ENCODING.plain) }) });
      const offsets = { 9: i64(this.#offset), 11: dictionary && i64(start) };
      const encoding = i32(dictionary ? ENCODING.dictionary : ENCODING.plain);
      const details = struct({ 1: i32(entries), 2: encoding, 3: i32(ENCODING.rle), 4: i32(ENCODING.rle) });
      add(PAGE.data, [...levels, body], { 5: details });
      const size = i64(this.#offset - start);
      const metadata = { ...at(this.#descriptions, position), 5: i64(entries), 6: size, 7: size, ...offsets };
      return struct({ 2: i64(start), 3: struct(metadata) });
    });
    const { type, value } = struct({ 1: list(chunks), 2: i64(this.#offset - first), 3: i64(rows) });
    this.#rowGroups.push({ type, value: encode(value) });
    this.#rows += rows;
    this.#write(parts);
  }

  /** Makes the file readable. It must still be closed. */
  finish(): void {
    const schema = [
      struct({ 4: text('rows'), 5: i32(this.#columns.length) }),
      ...this.#columns.flatMap(schemaElements),
    ];
    this.#write([
      encodeFooter(struct({ 1: i32(1), 2: list(schema), 3: i64(this.#rows), 4: list(this.#rowGroups) }).value),
    ]);
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #write(parts: Uint8Array[]): void {
    if (writevSync(this.#descriptor, parts) === sum(parts, ({ length }) => length)) return;
    throw new ParquetryError(`ENOSPC: no space left for a batch. ${FULL_DISK_REMEDY}`);
  }
}

export function writePageFile(
  path: string,
  columns: readonly PageColumn[],
  slices: Iterable<readonly number[]>,
  pagesOf: (records: readonly number[]) => Page[],
): void {
  const file = new PageFile(path, columns);
  try {
    for (const slice of slices) file.addRowGroup(slice.length, pagesOf(slice));
    file.finish();
  } finally {
    file.close();
  }
}

function leavesOf({ stored, fields = [], item }: PageColumn): Stored[] {
  return stored ? [stored] : (item ? [item] : fields).flatMap(leavesOf);
}

/** A decimal past 64 bits is a string of bytes, the highest first. */
function physicalType(stored: Stored): number {
  if (typeof stored === 'string') return PHYSICAL[stored];
  return stored.precision > 18 ? PHYSICAL.text : stored.precision > 9 ? PHYSICAL.int64 : PHYSICAL.int32;
}

function schemaElements({ name, stored, fields = [], item, isRequired }: PageColumn, position: number): Field[] {
  const own = { 3: i32(isRequired ? REQUIRED : OPTIONAL), 4: text(name ?? rawColumn(position)) };
  if (stored) return [struct({ 1: i32(physicalType(stored)), ...own, ...meaningOf(stored) })];
  if (!item) return [struct({ ...own, 5: i32(fields.length) }), ...fields.flatMap(schemaElements)];
  return [
    struct({ ...own, 5: i32(1), 6: i32(CONVERTED.list) }),
    struct({ 3: i32(REPEATED), 4: text('list'), 5: i32(1) }),
    ...schemaElements({ ...item, name: 'element' }, 0),
  ];
}

function meaningOf(stored: Stored): Record<number, Field> {
  if (typeof stored === 'object') return { 6: i32(CONVERTED.decimal), 7: i32(stored.scale), 8: i32(stored.precision) };
  if (stored === 'text' || stored === 'date') return { 6: i32(CONVERTED[stored]) };
  if (stored !== 'timestamp' && stored !== 'instant') return {};
  const microseconds = struct({ 2: struct({}) });
  return { 10: struct({ 8: struct({ 1: flag(stored === 'instant'), 2: microseconds }) }) };
}
