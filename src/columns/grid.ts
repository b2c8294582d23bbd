import { CELL_BYTES, type Cells } from './batch.js';
import type { Pool } from './memory.js';

const GRID_CELLS = 131_072;

/** A wide table has more cells than that, so that each column of a batch has enough of them. */
const WIDE = { rows: 1024, mostCells: 1_048_576 };

/** Room for the cells of a batch of scalar columns, row by row, for a kernel to fill. */
export class Grid {
  readonly address: number;
  /** The bytes of one row. */
  readonly stride: number;
  /** The address of the next row, and the one past the last that there is room for. */
  next: number;
  readonly limit: number;

  constructor(width: number, pool: Pool, mostRows = Number.POSITIVE_INFINITY) {
    const cells = Math.min(Math.max(GRID_CELLS, WIDE.rows * width), WIDE.mostCells);
    const rows = Math.min(mostRows, Math.max(16, Math.floor(cells / width)));
    this.stride = CELL_BYTES * width;
    this.address = pool.take(this.stride * rows);
    this.next = this.address;
    this.limit = this.address + this.stride * rows;
  }

  get rows(): number {
    return (this.next - this.address) / this.stride;
  }

  get isFull(): boolean {
    return this.next === this.limit;
  }

  column(position: number): Cells {
    return { address: this.address + CELL_BYTES * position, stride: this.stride, count: this.rows };
  }

  clear(): void {
    this.next = this.address;
  }
}
