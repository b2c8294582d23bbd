// What both layouts share: the rows of the batch that is being gathered.
import { Arena } from './buffers';

/** As in columns/batch.ts. */
export const CELL_BYTES = 8;

/** As in ../kernel.ts. */
export enum Mode {
  /** Only finds faults, and lifted values. */
  Check,
  /** Also widens the shape of records to hold them. */
  Learn,
  Gather,
}

/** The values are copied here, so that a batch does not depend on how the input was cut. */
export const values = Arena.create();

export let mode = Mode.Check;
export let rows = 0;
/** Set between two rows, and makes the parser pause. */
export let isFull = false;

let room = 0;

export function setMode(next: Mode): void {
  mode = next;
}

export function countRows(): i32 {
  return rows;
}

export function isPaused(): bool {
  return isFull;
}

/** An entity may end one record and start the next, and no pause may come inside that. */
export function startRow(): void {
  isFull = false;
}

/** `bytes` are those that the batch takes besides its values. */
export function endRow(bytes: i32): void {
  rows++;
  isFull = values.size + bytes > room;
}

export function clearOutput(bytes: i32): void {
  values.clear();
  rows = 0;
  isFull = false;
  room = bytes;
}
