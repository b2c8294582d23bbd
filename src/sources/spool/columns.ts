import { readParquet } from '../../table/sql.js';
import { rawColumn } from '../source.js';
import { CHUNK_ROWS, type Kernel, MAX_SLICE_ROWS, SLICE } from './kernel.js';
import { PageFile } from './page-file.js';
import { type PlainType, plainType } from './plain.js';

export interface TypedField {
  field: number;
  type: string;
}

/** Checked records of `width` fields, by number: places in the kernel's text, or text that stands in for them. */
export interface GroupedRecords {
  width: number;
  groups: readonly (readonly number[])[];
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
  const file = new PageFile(
    path,
    types.map((type) => ({ stored: type?.stored ?? 'text' })),
  );
  try {
    let isPlain = true;
    for (const rows of splitSlices(kernel, records)) {
      let end = kernel.pagesStart;
      const pages = types.map((type, field) => {
        const start = end;
        end = Math.max(start, kernel.encode(field, records.width, rows, type, start));
        if (end === start) [types[field], isPlain] = [undefined, false];
        return { body: kernel.text.subarray(start, end) };
      });
      if (isPlain) file.addRowGroup(rows, pages);
      else if (stopsEarly) break;
    }
    file.finish();
    return isPlain;
  } finally {
    file.close();
  }
}

/** Has the kernel split one slice of a group after another, and gives the rows of each. */
function* splitSlices(kernel: Kernel, { width, groups, starts, ends, rewritten }: GroupedRecords): Generator<number> {
  const fitting = Math.max(1, Math.floor(SLICE.cells / (width + 1)));
  const most = Math.min(MAX_SLICE_ROWS, fitting - (fitting % CHUNK_ROWS) || fitting);
  for (const group of groups) {
    let [rows, bytes] = [0, 0];
    for (const record of group) {
      // Side by side, the records stay in the processor's caches while one field after another is read.
      const start = kernel.sliceStart + bytes;
      const text = rewritten.size > 0 ? rewritten.get(record) : undefined;
      const length = text ? text.length : (ends[record] as number) - (starts[record] as number);
      if (text) kernel.text.set(text, start);
      else kernel.text.copyWithin(start, starts[record] as number, ends[record]);
      kernel.splitInto(rows++, width, start, start + length);
      bytes += length;
      if (rows < most && bytes < SLICE.bytes) continue;
      yield rows;
      [rows, bytes] = [0, 0];
    }
    if (rows > 0) yield rows;
  }
}
