import { readParquet } from '../../table/sql.js';
import { rawColumn } from '../source.js';
import { slicesOf } from './groups.js';
import { type Kernel, sliceRows } from './kernel.js';
import { type Page, writePageFile } from './page-file.js';
import { type PlainType, plainType } from './plain.js';

export interface TypedField {
  field: number;
  type: string;
}

/** Checked records of `width` fields, by number: places in the kernel's text, or text that stands in for them. */
export interface GroupedRecords {
  width: number;
  groups: readonly number[][];
  starts: readonly number[];
  ends: readonly number[];
  rewritten: ReadonlyMap<number, Buffer>;
}

/** Writes records as columns, group by group. A field keeps its type if all its values are plain, and is text otherwise. */
export function writeColumns(
  kernel: Kernel,
  records: GroupedRecords,
  typed: readonly TypedField[],
  path: string,
): { relation: string; plainFields: number[] } {
  const types: (PlainType | undefined)[] = Array.from({ length: records.width });
  for (const { field, type } of typed) types[field] = plainType(type);
  // Most fields that are not plain show it at once, so the first pass stops there. The second finds all the others.
  for (let pass = 1; !tryWriting(kernel, records, types, path, pass === 1); pass++);
  const columns = types.map(
    (type, field) => `${type?.read(rawColumn(field)) ?? rawColumn(field)} AS ${rawColumn(field)}`,
  );
  return {
    relation: `(SELECT ${columns.join(', ')} FROM ${readParquet([path])})`,
    plainFields: types.flatMap((type, field) => (type ? field : [])),
  };
}

/** False if it had to take a type out of `types`. */
function tryWriting(
  kernel: Kernel,
  records: GroupedRecords,
  types: (PlainType | undefined)[],
  path: string,
  stopsEarly: boolean,
): boolean {
  const { width, groups, starts, ends, rewritten } = records;
  const bytesOf = (record: number): number =>
    (rewritten.size > 0 && rewritten.get(record)?.length) || (ends[record] as number) - (starts[record] as number);
  let isPlain = true;
  function* slices(): Generator<number[]> {
    for (const slice of slicesOf(groups, bytesOf, sliceRows(width))) {
      if (stopsEarly && !isPlain) return;
      yield slice;
    }
  }
  function pagesOf(slice: readonly number[]): Page[] {
    split(kernel, records, slice);
    let end = kernel.pagesStart;
    return types.map((type, field) => {
      const start = end;
      end = Math.max(start, kernel.encode(field, width, slice.length, type, start));
      if (end === start) [types[field], isPlain] = [undefined, false];
      return { body: kernel.text.subarray(start, end) };
    });
  }
  writePageFile(
    path,
    types.map((type) => ({ stored: type?.stored ?? 'text' })),
    slices(),
    pagesOf,
  );
  return isPlain;
}

/** Side by side, the records stay in the processor's caches while one field after another is read. */
function split(kernel: Kernel, { width, starts, ends, rewritten }: GroupedRecords, slice: readonly number[]): void {
  for (let row = 0, start = kernel.sliceStart; row < slice.length; row++) {
    const record = slice[row] as number;
    const text = rewritten.size > 0 ? rewritten.get(record) : undefined;
    const end = start + (text ? text.length : (ends[record] as number) - (starts[record] as number));
    if (text) kernel.text.set(text, start);
    else kernel.text.copyWithin(start, starts[record] as number, ends[record]);
    kernel.splitInto(row, width, start, end);
    start = end;
  }
}
