// Reads the kernel's list of a record's items, for a declared column that is kept as JSON. See assembly/items.ts.
import { memory } from '../../columns/memory.js';
import { OWN_TEXT } from './element-shape.js';
import { textAt } from './kernel.js';
import type { PathTree } from './paths.js';

const ITEM_BYTES = 16;
const NIL = -1;

/** An attribute `id` is the field `_id`. Path 0 stands for an element's own text. */
export function fieldKey(paths: PathTree, path: number): string {
  return path === 0 ? OWN_TEXT : paths.path(path).name.replace('@', '_');
}

/** The JSON of the record's children whose key is wanted. */
export function fieldJson(paths: PathTree, record: number, isWanted: (key: string) => boolean): string {
  return JSON.stringify(Object.values(childrenOf(paths, record, isWanted))[0]);
}

function childrenOf(paths: PathTree, item: number, isWanted = (_: string) => true): Record<string, unknown> {
  const { words } = memory();
  const sizeOf = (address: number): number => words[(address >> 2) + 1] as number;
  const children = new Map<string, unknown[]>();
  for (let child = item + ITEM_BYTES; child < item + sizeOf(item); child += sizeOf(child)) {
    const [path = 0, size = 0, text = 0, length = 0] = words.subarray(child >> 2, (child + ITEM_BYTES) >> 2);
    const key = fieldKey(paths, path);
    if (!isWanted(key)) continue;
    const repeats = children.get(key) ?? [];
    repeats.push(size > ITEM_BYTES ? childrenOf(paths, child) : length === NIL ? null : textAt(text, text + length));
    children.set(key, repeats);
  }
  return Object.fromEntries([...children].map(([key, repeats]) => [key, repeats.length > 1 ? repeats : repeats[0]]));
}
