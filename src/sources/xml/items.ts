// Reads the kernel's list of a record's items, for a declared column that has children or repeats. See assembly/items.ts.
import { memory } from '../../columns/memory.js';
import { OWN_TEXT } from './element-shape.js';
import { textAt } from './kernel.js';
import type { PathTree } from './paths.js';

const ITEM_BYTES = 16;
const NIL = -1;

interface Item {
  address: number;
  path: number;
  hasChildren: boolean;
  text: number;
  length: number;
}

/** An attribute `id` is the field `_id`. Path 0 stands for an element's own text. */
export function fieldKey(paths: PathTree, path: number): string {
  return path === 0 ? OWN_TEXT : paths.path(path).name.replace('@', '_');
}

/**
 * The record's children whose key is wanted, as JSON, or as plain text if they are one element of mixed content.
 * `dropped` names the attributes of the elements inside mixed content.
 */
export function fieldText(
  paths: PathTree,
  record: number,
  isWanted: (key: string) => boolean,
): { text: string; dropped: string[] } {
  const dropped: string[] = [];
  const isAttribute = (path: number): boolean => path !== 0 && paths.path(path).name.startsWith('@');

  function fieldsOf(children: readonly Item[]): Record<string, unknown> {
    const fields = new Map<string, unknown[]>();
    for (const child of children) {
      const key = fieldKey(paths, child.path);
      const repeats = fields.get(key) ?? [];
      repeats.push(read(child));
      fields.set(key, repeats);
    }
    return Object.fromEntries([...fields].map(([key, repeats]) => [key, repeats.length > 1 ? repeats : repeats[0]]));
  }

  function read({ address, hasChildren, text, length }: Item): unknown {
    if (!hasChildren) return length === NIL ? null : textAt(text, text + length);
    const children = childrenOf(address);
    if (length <= 0) return fieldsOf(children);
    children.forEach(noteAttributes);
    // White space between tags comes as it was written.
    const running = textAt(text, text + length)
      .replace(/\r\n?/g, '\n')
      .replace(/^[ \t\n]+|(?<![ \t\n])[ \t\n]+$/g, '');
    const attributes = children.filter(({ path }) => isAttribute(path));
    return attributes.length > 0 ? { ...fieldsOf(attributes), [OWN_TEXT]: running } : running;
  }

  function noteAttributes({ address, path }: Item): void {
    for (const child of childrenOf(address)) {
      if (isAttribute(child.path)) dropped.push(`${paths.path(path).name}/${paths.path(child.path).name}`);
      else noteAttributes(child);
    }
  }

  const [value] = Object.values(fieldsOf(childrenOf(record).filter(({ path }) => isWanted(fieldKey(paths, path)))));
  return { text: typeof value === 'string' ? value : JSON.stringify(value), dropped };
}

function childrenOf(parent: number): Item[] {
  const { words } = memory();
  const word = (address: number, index: number): number => words[(address >> 2) + index] as number;
  const children: Item[] = [];
  for (let address = parent + ITEM_BYTES; address < parent + word(parent, 1); address += word(address, 1)) {
    const hasChildren = word(address, 1) > ITEM_BYTES;
    children.push({ address, path: word(address, 0), hasChildren, text: word(address, 2), length: word(address, 3) });
  }
  return children;
}
