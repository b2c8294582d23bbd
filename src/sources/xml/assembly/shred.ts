// Takes a record apart into the cells of its leaves, with Parquet's levels. The host widens a node that is too narrow.
import * as host from './host';
import { Item, NIL } from './items';
import { Path } from './names';
import { Leaf, Node, Role } from './nodes';
import { CELL_BYTES, Mode, mode, values } from './output';
import { convertPlain } from './scalars';

/** As in columns/batch.ts. */
const NO_VALUE = -1;

const LONGEST_STORED = 16;

export let cellBytes = 0;
let root = changetype<Node>(0);
let visits: u64 = 0;

export function setRoot(node: Node): void {
  root = node;
}

export function clear(): void {
  cellBytes = 0;
  if (changetype<i32>(root) === 0) return;
  for (let leaf = root.leaf, left = root.leafCount; left > 0; leaf = leaf.next, left--) {
    const repetitions = leaf.repetitions;
    leaf.cells.length = 0;
    if (repetitions) repetitions.length = 0;
  }
}

export function shred(record: Item): void {
  addStruct(root, record, 0);
}

/** `repetition` is the level of the first cell that each leaf gets from here. */
function addStruct(node: Node, item: Item, repetition: i32): void {
  const visit = ++visits;
  const end = item.next;
  for (let child = item.firstChild; child !== end; child = child.next)
    addField(fieldOf(node, child.path), child, visit, repetition);
  if (!item.hasChildren && item.length > 0) addField(fieldOf(node, 0), item, visit, repetition);
  if (mode !== Mode.Gather) return;
  if (node.ownText !== null && !node.isMixed && item.isMixed) {
    node.isMixed = true;
    host.noteMixed(changetype<i32>(node));
  }
  let field = node.firstField;
  while (field) {
    if (field.visit !== visit) addNulls(field, node.definition, repetition);
    else if (field.needsJson) replaceByJson(field);
    field = field.nextField;
  }
}

function fieldOf(node: Node, address: i32): Node {
  if (address === 0) {
    const known = node.ownText;
    if (known) return known;
    const found = changetype<Node>(host.findField(changetype<i32>(node), 0));
    node.ownText = found;
    return found;
  }
  const path = changetype<Path>(address);
  if (path.node === 0) path.node = host.findField(changetype<i32>(node), address);
  return changetype<Node>(path.node);
}

function addField(node: Node, item: Item, visit: u64, first: i32): void {
  const isRepeat = node.visit === visit;
  node.visit = visit;
  if (node.role === Role.Declared) {
    if (mode === Mode.Gather) addDeclared(node, item, isRepeat);
    return;
  }
  if (isRepeat && !node.isList) host.makeList(changetype<i32>(node));
  const repetition = isRepeat ? node.repetition : first;
  if (item.length === NIL) addNulls(node, node.definition - 1, repetition);
  else if (item.hasChildren || node.role === Role.Struct) addStruct(node, item, repetition);
  else if (node.role === Role.Text) addCell(node, item.text, item.length, repetition);
  else if (item.length > 0) addTyped(node, item, repetition);
  // A column that has had no value is text.
  else addCell(node, item.text, node.kinds === 0 ? 0 : NO_VALUE - (node.definition - 1), repetition);
}

function addTyped(node: Node, item: Item, repetition: i32): void {
  const into = values.take(LONGEST_STORED);
  let length = convertPlain(node, item.text, item.text + item.length, into);
  if (length === 0) length = host.convert(changetype<i32>(node), item.text, item.length, into);
  addCell(node, into, length, repetition);
}

/** A declared column has its text, or JSON if it has children or repeats. */
function addDeclared(node: Node, item: Item, isRepeat: bool): void {
  if (!isRepeat) addCell(node, item.text, item.length === NIL ? NO_VALUE : item.length, 0);
  node.needsJson = isRepeat || item.hasChildren;
}

function replaceByJson(node: Node): void {
  const cells = node.leaf.cells;
  host.writeJson(changetype<i32>(node), cells.start + cells.length - CELL_BYTES);
}

function addCell(node: Node, address: i32, length: i32, repetition: i32): void {
  if (mode === Mode.Gather) addToLeaf(node.leaf, address, length, repetition);
}

function addNulls(node: Node, definition: i32, repetition: i32): void {
  if (mode !== Mode.Gather) return;
  for (let leaf = node.leaf, left = node.leafCount; left > 0; leaf = leaf.next, left--)
    addToLeaf(leaf, 0, NO_VALUE - definition, repetition);
}

function addToLeaf(leaf: Leaf, address: i32, length: i32, repetition: i32): void {
  const cell = leaf.cells.extend(CELL_BYTES);
  store<i32>(cell, address);
  store<i32>(cell, length, 4);
  cellBytes += CELL_BYTES;
  const repetitions = leaf.repetitions;
  if (repetitions) store<u8>(repetitions.extend(1), repetition);
}
