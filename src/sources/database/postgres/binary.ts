import { join } from 'node:path';
import { MEGABYTE } from '../../../support/format.js';
import { at } from '../../../support/lists.js';
import { readParquet } from '../../../table/sql.js';
import { tooLong } from '../../rejects.js';
import { type Batch, Misfit, type ReadContext, rawColumn } from '../../source.js';
import { RecordGroups, slicesOf } from '../../spool/groups.js';
import { SLICE, TEXT_START } from '../../spool/kernel.js';
import { FIRST_FREE, KernelMemory, SLACK } from '../../spool/memory.js';
import { type Page, writePageFile } from '../../spool/page-file.js';
import { MAX_BATCH } from '../../spool/records.js';
import { WIRES, type WireColumn } from './wire.js';

/** A signature, flags, and the length of an extension that no release has used. */
const HEADER_BYTES = 19;

/** The memory holds which fields group the rows, a cursor for each row of a slice, and then the rows. */
const IS_GROUPING = FIRST_FREE;
const CURSORS = MEGABYTE;

/** See assembly/. */
interface Exports {
  lastGroup(): number;
  scan(start: number, limit: number, width: number, isGrouping: number): number;
  place(start: number, end: number, into: number, cursor: number): void;
  encode(cursors: number, rows: number, page: number, wire: number, size: number, scale: number): number;
}

/** Turns the bytes of a binary COPY into batches. Neither the server nor we then spend time on text. */
export async function* binaryBatches(
  bytes: AsyncIterable<Buffer>,
  columns: readonly WireColumn[],
  context: ReadContext,
): AsyncGenerator<Batch> {
  const rows = new Rows(columns, context);
  try {
    for await (const chunk of bytes) {
      for (let taken = 0; taken < chunk.length; ) {
        taken += rows.fill(chunk, taken);
        while (rows.scan()) yield rows.take();
      }
    }
    if (rows.count > 0) yield rows.take();
  } finally {
    rows.close();
  }
}

/** The rows that have arrived and are not in a batch yet. */
class Rows {
  readonly #columns: readonly WireColumn[];
  readonly #context: ReadContext;
  readonly #memory: KernelMemory;
  readonly #exports: Exports;
  readonly #limit: number;
  readonly #pagesStart: number;
  #filled = TEXT_START;
  /** Where each whole row starts, and then where the last ends. */
  #starts = [TEXT_START + HEADER_BYTES];
  #groups = new RecordGroups();

  constructor(columns: readonly WireColumn[], context: ReadContext) {
    const capacity = context.limits.bytes;
    [this.#columns, this.#context, this.#limit] = [columns, context, TEXT_START + capacity];
    this.#pagesStart = this.#limit + capacity + SLICE.bytes + 2 * SLACK;
    this.#memory = new KernelMemory(this.#pagesStart + capacity + 2 * SLICE.bytes);
    this.#exports = this.#memory.load<Exports>('postgres');
    const isGrouping = columns.map((_, position) => Number(context.groupBy.includes(position)));
    this.#memory.bytes.set(isGrouping, IS_GROUPING);
  }

  get count(): number {
    return this.#starts.length - 1;
  }

  /** Gives how many bytes it had room for. */
  fill(chunk: Buffer, start: number): number {
    const length = Math.min(chunk.length - start, this.#limit - this.#filled);
    this.#filled += chunk.copy(this.#memory.bytes, this.#filled, start, start + length);
    return length;
  }

  /** Finds the whole rows. True if they make a batch. */
  scan(): boolean {
    const { groupBy, limits } = this.#context;
    const { scan, lastGroup } = this.#exports;
    const [starts, width] = [this.#starts, this.#columns.length];
    const most = groupBy.length > 0 ? MAX_BATCH.records : limits.rows;
    for (let row = this.count; row < most; row++) {
      const end = scan(starts[row] as number, this.#filled, width, IS_GROUPING);
      if (end < 0 && row === 0 && this.#filled === this.#limit) throw tooLong({}, limits.bytes);
      if (end < 0) return this.#filled === this.#limit;
      starts.push(end);
      this.#groups.add(row, lastGroup());
    }
    return true;
  }

  take(): Batch {
    const [columns, starts, rows] = [this.#columns, this.#starts, this.count];
    const path = join(this.#context.scratch, 'spool.parquet');
    const { groups, grouped } = this.#groups.settle(this.#context.groupBy.length > 0);
    const slices = slicesOf(groups, (row) => (starts[row + 1] as number) - (starts[row] as number));
    writePageFile(
      path,
      columns.map(({ stored }) => ({ stored })),
      slices,
      (slice) => this.#pages(slice),
    );
    const rest = at(starts, rows);
    this.#memory.bytes.copyWithin(TEXT_START, rest, this.#filled);
    [this.#filled, this.#starts, this.#groups] = [TEXT_START + this.#filled - rest, [TEXT_START], new RecordGroups()];
    const selected = columns.map(
      ({ type = 'VARCHAR' }, position) => `CAST(${rawColumn(position)} AS ${type}) AS ${rawColumn(position)}`,
    );
    const plain = columns.flatMap(({ type }, position) => (type ? position : []));
    return { relation: `(SELECT ${selected.join(', ')} FROM ${readParquet([path])})`, rows, grouped, plain };
  }

  close(): void {
    this.#memory.release();
  }

  #pages(slice: readonly number[]): Page[] {
    const { place, encode } = this.#exports;
    const { bytes } = this.#memory;
    const starts = this.#starts;
    // Side by side, the rows stay in the processor's caches while one field after another is read.
    for (let index = 0, into = this.#limit + SLACK; index < slice.length; index++) {
      const start = starts[slice[index] as number] as number;
      const end = starts[(slice[index] as number) + 1] as number;
      place(start, end, into, CURSORS + 4 * index);
      into += end - start;
    }
    let end = this.#pagesStart;
    return this.#columns.map(({ wire, size, scale }, position) => {
      const start = end;
      end = encode(CURSORS, slice.length, start, wire, size, scale);
      if (end < 0) throw new Misfit(position, misfitText(bytes, -end, wire));
      return { body: bytes.subarray(start, end) };
    });
  }
}

function misfitText(bytes: Buffer, start: number, wire: number): string {
  if (wire === WIRES.numeric) return '"NaN"';
  if (bytes.readInt8(start) < 0) return '"-infinity"';
  return wire === WIRES.date || bytes.readBigInt64BE(start) === 2n ** 63n - 1n ? '"infinity"' : 'a year past 294246';
}
