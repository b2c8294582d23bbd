// The schema, as nodes.ts in the folder above lays it out.

export enum Role {
  Struct,
  List,
  /** Only strings fit. */
  Text,
  /** Other values are kept as their JSON text. */
  Anything,
  Boolean,
  Number,
  Time,
  Other,
}

@unmanaged
export class Node {
  role: i32;
  /** For a number or a time: its parser in columns/kinds.ts. */
  parser: i32;
  /** Parquet's levels: the definition of a value that is not NULL, and the repetition of a list's later items. */
  definition: i32;
  repetition: i32;
  depth: i32;
  /** They lie side by side. A list has one. */
  firstChild: i32;
  childrenEnd: i32;
  /** By number, the leaves at or under it. */
  firstLeaf: i32;
  leavesEnd: i32;
  /** As JSON usually writes it, with its quotes. */
  key: i32;
  keyLength: i32;
  /** The object in which it was last met. */
  visit: i32;
}

export const NODE_BYTES = offsetof<Node>() as i32;

/** An entry of the tape is a cell, its repetition level, and in its last two bytes the number of its leaf. */
export const ENTRY_BYTES = 12;
