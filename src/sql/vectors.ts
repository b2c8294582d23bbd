// DuckDB's vectors as cells, so that what SQL gives reaches the same encoder as all other rows.
import duckdb, { type Vector } from '@duckdb/node-bindings';
import { CELL_BYTES, type Cells, NO_VALUE } from '../columns/batch.js';
import { Physical } from '../columns/kinds.js';
import { memory, type Pool } from '../columns/memory.js';
import { scalarOf } from '../columns/scalars.js';
import { wordsAt } from '../columns/series.js';
import { childrenOf, type ListNode, type MapNode, type ScalarNode, type TypeNode } from '../columns/tree.js';

/** A string is its length, and then its bytes if they fit, or else four of them and a pointer. */
const STRING = { bytes: 16, inline: 12, pointer: 8 };

/** Strings that lie no further apart are fetched together. So small a gap cannot hold a page that is not mapped. */
const MOST_GAP = 16;

const NARROW_TYPES: Record<string, number> = { BOOLEAN: 1, TINYINT: 1, SMALLINT: 2 };

/** For each place of a column: a position in a vector of `size` values, or the length of a cell with no value. */
interface Places {
  positions: Int32Array;
  size: number;
  repetitions?: Uint8Array;
}

/** The cells of each leaf of a vector that has the node's type. */
export function vectorCells(vector: Vector, node: TypeNode, rows: number, pool: Pool): Cells[] {
  const positions = new Int32Array(rows);
  for (let row = 0; row < rows; row++) positions[row] = row;
  return cellsAt(vector, node, { positions, size: rows }, pool);
}

function cellsAt(vector: Vector, node: TypeNode, given: Places, pool: Pool): Cells[] {
  const places = withNulls(vector, node, given);
  if (node.is === 'scalar') return [scalarCells(vector, node, places, pool)];
  const [parent, inner] =
    node.is === 'struct' ? [vector, places] : [duckdb.list_vector_get_child(vector), itemPlaces(vector, node, places)];
  if (node.is === 'list') return cellsAt(parent, node.item, inner, pool);
  return childrenOf(node).flatMap((child, index) =>
    cellsAt(duckdb.struct_vector_get_child(parent, index), child, inner, pool),
  );
}

function withNulls(vector: Vector, { definition }: TypeNode, places: Places): Places {
  const validity: Uint8Array | null =
    places.size > 0 ? duckdb.vector_get_validity(vector, 8 * Math.ceil(places.size / 64)) : null;
  if (!validity) return places;
  const positions = places.positions.slice();
  for (let index = 0; index < positions.length; index++) {
    const position = positions[index] as number;
    if (position < 0 || ((validity[position >> 3] as number) >> (position & 7)) & 1) continue;
    positions[index] = NO_VALUE - (definition - 1);
  }
  return { ...places, positions };
}

/** A list is a 64-bit offset and length. One with no item keeps one place. */
function itemPlaces(vector: Vector, node: ListNode | MapNode, { positions, size, repetitions }: Places): Places {
  const lists = wordsOf(dataOf(vector, 16 * size));
  const lengthAt = (position: number): number => (position < 0 ? 0 : (lists[4 * position + 2] as number));
  const count = positions.reduce((total, position) => total + Math.max(1, lengthAt(position)), 0);
  const items = { positions: new Int32Array(count), repetitions: new Uint8Array(count).fill(node.repetition + 1) };
  for (let index = 0, next = 0; index < positions.length; index++) {
    const position = positions[index] as number;
    const length = lengthAt(position);
    items.repetitions[next] = repetitions?.[index] ?? 0;
    if (length === 0) items.positions[next++] = position < 0 ? position : NO_VALUE - node.definition;
    for (let item = 0; item < length; item++) items.positions[next++] = (lists[4 * position] as number) + item;
  }
  return { ...items, size: duckdb.list_vector_get_size(vector) };
}

function scalarCells(vector: Vector, node: ScalarNode, { positions, size, repetitions }: Places, pool: Pool): Cells {
  const width = widthOf(node.type);
  const data = dataOf(vector, width * size);
  const start = copied(data, pool);
  const count = positions.length;
  const cells = wordsAt(pool.take(CELL_BYTES * count), 2 * count);
  for (let index = 0; index < count; index++) {
    const position = positions[index] as number;
    cells[2 * index] = position < 0 ? 0 : start + width * position;
    cells[2 * index + 1] = position < 0 ? position : width;
  }
  if (scalarOf(node.type).physical === Physical.Bytes) followStrings(cells, data, start, pool);
  return {
    address: cells.byteOffset,
    stride: CELL_BYTES,
    count,
    repetitions: repetitions && copied(repetitions, pool),
  };
}

/** Makes cells that point at DuckDB's strings, which were copied from `data` to `start`, point at their bytes. */
function followStrings(cells: Int32Array, data: Uint8Array, start: number, pool: Pool): void {
  const { bytes, words } = memory();
  /** Stretches of DuckDB's memory, each with the string that points to its start, and its own place in our copy. */
  const stretches: { string: number; length: number; offset: number }[] = [];
  const offsets = new Map<number, number>();
  const pointing: number[] = [];
  let [last, lastPointer, total] = [stretches[0], 0, 0];
  for (let cell = 0; cell < cells.length; cell += 2) {
    if ((cells[cell + 1] as number) < 0) continue;
    const string = cells[cell] as number;
    const length = words[string / 4] as number;
    cells[cell] = string + 4;
    cells[cell + 1] = length;
    if (length <= STRING.inline) continue;

    // Its top 16 bits are unused, or a tag that is the same for neighbours.
    const pointer = ((words[string / 4 + 3] as number) & 0xffff) * 2 ** 32 + ((words[string / 4 + 2] as number) >>> 0);
    const distance = pointer - lastPointer;
    pointing.push(cell);
    if (last && distance >= 0 && distance <= last.length + MOST_GAP) {
      last.length = Math.max(last.length, distance + length);
      cells[cell] = last.offset + distance;
    } else {
      const known = stretches[offsets.get(pointer) ?? stretches.length];
      if (known && known.length >= length) {
        cells[cell] = known.offset;
        continue;
      }
      [last, lastPointer] = [{ string, length, offset: total }, pointer];
      offsets.set(pointer, stretches.push(last) - 1);
      cells[cell] = total;
    }
    total = last.offset + last.length;
  }

  const text = pool.take(total);
  for (const { string, length, offset } of stretches) {
    const pointerOffset = data.byteOffset + string - start + STRING.pointer;
    bytes.set(duckdb.get_data_from_pointer(data.buffer as ArrayBuffer, pointerOffset, length), text + offset);
  }
  for (const cell of pointing) cells[cell] = (cells[cell] as number) + text;
}

/** Of one value in a vector. */
function widthOf(type: string): number {
  const { physical, precision } = scalarOf(type);
  if (physical >= Physical.Bytes) return STRING.bytes;
  if (precision > 0 && precision <= 4) return 2;
  return NARROW_TYPES[type] ?? (physical === Physical.Int32 || physical === Physical.Float ? 4 : 8);
}

function dataOf(vector: Vector, length: number): Uint8Array {
  return length > 0 ? duckdb.vector_get_data(vector, length) : new Uint8Array();
}

function wordsOf({ buffer, byteOffset, length }: Uint8Array): Int32Array {
  return new Int32Array(buffer, byteOffset, length / 4);
}

function copied(source: Uint8Array, pool: Pool): number {
  const address = pool.take(source.length);
  memory().bytes.set(source, address);
  return address;
}
