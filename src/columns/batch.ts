// The one form in which sources hand over rows. Sources differ only in how they find the cells.

/** A cell is two 32-bit integers: the address of a value's bytes, and their length. */
export const CELL_BYTES = 8;

/**
 * The length of a cell with no value. In a nested column it is `NO_VALUE - definition`, where `definition` is Parquet's
 * definition level: see `leavesOf` in tree.ts. The address of such a cell must lie in the memory; 0 will do.
 */
export const NO_VALUE = -1;

/**
 * How a column's values are written.
 * - `stored`: as the column's type. Text is UTF-8, and a boolean is a byte. A number, date or time has the bytes of
 *   Parquet's plain form, lowest first, and so has a decimal of over 18 digits, in 16 bytes.
 * - `postgres`: in PostgreSQL's binary form of that type. Only a boolean is printed, as `t` or `f`.
 * - `text`: as UTF-8 that the source's decoder gives a type.
 * - `plain`: the same, where `1.5` and `2024-02-01` mean what they usually do. The decoder sees only other values.
 * - `printed`: as `plain`, from a database whose times are in UTC and do not say so.
 */
export type Spelling = 'stored' | 'postgres' | 'text' | 'plain' | 'printed';

/** The cells of one scalar column, or of one leaf of a nested one. */
export interface Cells {
  address: number;
  /** The bytes from one cell to the next. With 0, one cell stands for all. */
  stride: number;
  /** The number of places. Each row has one, unless the leaf lies in a list. */
  count: number;
  /** For a leaf in a list: the address of a byte for each cell, with Parquet's repetition level. */
  repetitions?: number | undefined;
  picks?: Picks;
}

/** A source that knows which values repeat can give each cell once, and say which cell each place has. */
export interface Picks {
  cellCount: number;
  /** The address of a 32-bit number for each place. That number is the position of the place's cell. */
  address: number;
}

/**
 * Some rows, as cells in the shared memory, which are good until the next batch is asked for.
 * About a quarter of a megabyte of input is best, since that stays in the processor's cache.
 */
export interface Batch {
  rows: number;
  /** For each column. They are the same in every batch of a read. */
  spellings: readonly Spelling[];
  /** For each column in turn, the cells of each of its leaves. A column that is spelt as text has one. */
  leaves: readonly Cells[];
  /** Records that gave no row. */
  rejects?: readonly Reject[];
  /** Gives a function that says where each row came from, and that outlives the batch. It is seldom called. */
  keepOrigins?(): (row: number) => Origin;
}

export interface Origin {
  file?: string | undefined;
  line?: number | undefined;
  raw?: string | undefined;
}

export interface Reject extends Origin {
  reason: string;
  /** What to do about it, where there is something better to say than usual. */
  remedy?: string | undefined;
  /** Whether the record is its whole file, which an append may therefore try again. */
  isWholeFile?: boolean;
}

/** For rejects that no rows are left to go with. */
export function onlyRejects(rejects: readonly Reject[]): Batch {
  return { rows: 0, spellings: [], leaves: [], rejects };
}
