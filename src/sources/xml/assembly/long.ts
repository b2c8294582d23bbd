// The long layout: a row for each value, with cells for its position and itself. A batch has one cell for each path.
import { Arena, allocate, List } from './buffers';
import * as host from './host';
import { Path } from './names';
import { CELL_BYTES, endRow, Mode, mode, values } from './output';
import { SLASH, ZERO } from './scan';

/** Paths are spelt out once, and kept from batch to batch until they take this much. */
const KEPT_XPATH_BYTES = 4 << 20;

/** Of the innermost element. It has room for 20 digits and a slash at each level. */
const position = allocate(129 * 21);
const cells = List.create();
const pathCells = List.create();
/** For each row, the number of its path's cell. */
const picks = List.create();
const xpaths = Arena.create();
let batch: u64 = 1;
let xpathRound = 1;
let earlierXpathBytes = 0;

export function longCells(): i32 {
  return cells.start;
}

export function longPathCells(): i32 {
  return pathCells.start;
}

export function countPaths(): i32 {
  return pathCells.length / CELL_BYTES;
}

export function longPicks(): i32 {
  return picks.start;
}

export function clear(): void {
  cells.length = pathCells.length = picks.length = 0;
  batch++;
  if (xpaths.size > KEPT_XPATH_BYTES) {
    xpaths.clear();
    xpathRound++;
  }
  earlierXpathBytes = xpaths.size;
}

export function open(path: Path): void {
  let at = position + path.parent.positionLength;
  if (path.depth > 1) store<u8>(at++, SLASH);
  if (path.count < 10) store<u8>(at++, ZERO + i32(path.count));
  else at = writeDigits(at, path.count);
  path.positionLength = at - position;
}

/** `element` is the path itself, or the one whose attribute it is. */
export function add(path: Path, element: Path, start: i32, length: i32): void {
  if (path.isMarked && length > 0) host.lift(changetype<i32>(path), start, length);
  if (mode !== Mode.Gather) return;
  if (path.batch !== batch) addPathCell(path);
  store<i32>(picks.extend(4), path.pick);
  const row = cells.extend(2 * CELL_BYTES);
  store<i32>(row, values.keep(position, element.positionLength));
  store<i32>(row, element.positionLength, 4);
  store<i32>(row, values.keep(start, length), 8);
  store<i32>(row, length, 12);
  endRow(cells.length + picks.length + pathCells.length + xpaths.size - earlierXpathBytes);
}

function addPathCell(path: Path): void {
  if (path.xpathRound !== xpathRound) spellOut(path);
  path.batch = batch;
  path.pick = countPaths();
  const cell = pathCells.extend(CELL_BYTES);
  store<i32>(cell, path.xpath);
  store<i32>(cell, path.xpathLength, 4);
}

function writeDigits(start: i32, number: u64): i32 {
  const at = number < 10 ? start : writeDigits(start, number / 10);
  store<u8>(at, ZERO + i32(number % 10));
  return at + 1;
}

function spellOut(path: Path): void {
  path.xpath = xpaths.take(path.xpathLength);
  path.xpathRound = xpathRound;
  for (let step = path; step.depth > 0; step = step.parent) {
    const at = path.xpath + step.parent.xpathLength;
    store<u8>(at, SLASH);
    memory.copy(at + 1, step.name, step.nameLength);
  }
}
