// The shape of the records, as ../shredder.ts mirrors it here.
import { Arena, List } from './buffers';

/** As ROLES in ../shredder.ts. */
export enum Role {
  Struct,
  Declared,
  Text,
  /** A type that only the host reads, or none yet. */
  Other,
  Boolean,
  Integer,
  Double,
  Date,
  Timestamp,
  Instant,
}

@unmanaged
export class Node {
  role: Role;
  /** Those of columns/types/shape.ts that have been seen. */
  kinds: i32;
  isList: bool;
  /** For a declared column: whether it has children or repeats, in this record. */
  needsJson: bool;
  /** Whether the host has been told that it has mixed content. */
  isMixed: bool;
  /** The levels of its value, or of an item if it is a list. */
  definition: i32;
  repetition: i32;
  firstField: Node | null;
  nextField: Node | null;
  ownText: Node | null;
  /** The struct in which it was last met. */
  visit: u64;
  /** A scalar's own, or the first and the number of those inside a struct. */
  leaf: Leaf;
  leafCount: i32;
}

@unmanaged
export class Leaf {
  cells: List;
  /** Only for a leaf in a list. */
  repetitions: List | null;
  next: Leaf;
}

const nodes = Arena.create();
let lastLeaf: Leaf | null = null;

/** The order of a struct's fields does not matter here. */
export function newNode(parent: Node | null): Node {
  const node = changetype<Node>(nodes.zeros(offsetof<Node>()));
  if (parent) {
    node.nextField = parent.firstField;
    parent.firstField = node;
  }
  return node;
}

export function describeNode(node: Node, role: Role, kinds: i32, isList: bool): void {
  node.role = role;
  node.kinds = kinds;
  node.isList = isList;
}

export function placeNode(node: Node, definition: i32, repetition: i32, leaf: Leaf, leafCount: i32): void {
  node.definition = definition;
  node.repetition = repetition;
  node.leaf = leaf;
  node.leafCount = leafCount;
}

/** Leaves are made in the order in which Parquet stores them. */
export function newLeaf(isInList: bool): Leaf {
  const leaf = changetype<Leaf>(nodes.zeros(offsetof<Leaf>()));
  leaf.cells = changetype<List>(nodes.zeros(offsetof<List>()));
  if (isInList) leaf.repetitions = changetype<List>(nodes.zeros(offsetof<List>()));
  const last = lastLeaf;
  if (last) last.next = leaf;
  lastLeaf = leaf;
  return leaf;
}

export function leafCells(leaf: Leaf): i32 {
  return leaf.cells.start;
}

export function leafLength(leaf: Leaf): i32 {
  return leaf.cells.length >> 3;
}

export function leafRepetitions(leaf: Leaf): i32 {
  const repetitions = leaf.repetitions;
  return repetitions ? repetitions.start : 0;
}
