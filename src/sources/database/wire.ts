import type { Duplex } from 'node:stream';
import type { Batch, Spelling } from '../../columns/batch.js';
import { Grid } from '../../columns/grid.js';
import { memory, Pool } from '../../columns/memory.js';
import { Window } from '../../columns/window.js';
import { ParquetryError } from '../../support/errors.js';
import type { ReadContext } from '../context.js';
import { tooLong } from '../rejects.js';
import { BorrowedSocket } from './socket.js';

/** What differs between the databases whose rows a kernel finds in the bytes that the server sends. */
export interface Protocol {
  /** A pipe holds little, so a pause that lets bytes gather in one would stall its sender. */
  isPiped?: boolean;
  /** Has the driver send the statement. */
  send(): void;
  /** Puts the whole rows at the window's start into the grid, as far as it has room. */
  splitRows(window: Window, grid: Grid): void;
  /** Deals with the message at the window's start, at which `splitRows` stopped. */
  readOther(window: Window, socket: BorrowedSocket): 'goes on' | 'incomplete' | 'over';
}

/** A kernel's functions for `splitRows`. */
export interface RowKernel {
  splitRows(start: number, end: number, width: number, row: number, rowLimit: number): number;
  nextRow(): number;
}

/** Reads one result. The caller must then ask its driver whether that ended well. */
export async function* wireBatches(
  stream: Duplex,
  protocol: Protocol,
  spellings: readonly Spelling[],
  limits: ReadContext['limits'],
): AsyncGenerator<Batch> {
  const pool = new Pool();
  const socket = new BorrowedSocket(stream, !protocol.isPiped);
  let isOver = false;
  try {
    const window = new Window(limits.bytes, spellings.length, pool);
    const grid = new Grid(spellings.length, pool, limits.records);
    function* take(): Generator<Batch> {
      if (grid.rows > 0)
        yield { rows: grid.rows, spellings, leaves: spellings.map((_, column) => grid.column(column)) };
      grid.clear();
    }

    protocol.send();
    while (!isOver) {
      protocol.splitRows(window, grid);
      const state = grid.isFull ? 'goes on' : protocol.readOther(window, socket);
      isOver = state === 'over';
      if (isOver) socket.passOn(memory().bytes.subarray(window.start, window.end));
      if (grid.isFull) yield* take();
      if (state !== 'incomplete') continue;

      if (window.isFull) yield* take();
      if (window.isFull && !window.makeRoom()) throw tooLong({}, limits.bytes);
      if (!(await socket.fill(window)))
        throw new ParquetryError('the connection was lost in the middle of a result', 'passing');
    }
    yield* take();
  } finally {
    socket.giveBack(isOver);
    pool.release();
  }
}

export function splitWith(kernel: RowKernel, width: number, window: Window, grid: Grid): void {
  window.start = kernel.splitRows(window.start, window.end, width, grid.next, grid.limit);
  grid.next = kernel.nextRow();
}
