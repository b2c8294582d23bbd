import { ParquetryError } from '../../support/errors.js';
import { at } from '../../support/lists.js';
import { assertFewColumns } from '../../table/limits.js';
import { TEXT } from '../../table/types.js';
import type { PageColumn } from '../spool/page-file.js';
import { plainType } from '../spool/plain.js';
import type { Place } from './place.js';
import { fieldNames, KIND, shapeType } from './shape.js';

// The tables of assembly/nodes.ts, whose fields are 32 bits each.
const ROLES = { struct: 0, list: 1, text: 2, anything: 3, boolean: 4, number: 5, time: 6, other: 7 };
const NODE_BYTES = 13 * 4;
export const LEAF = { definition: 0, size: 1, entries: 2, repetitionAt: 3, definitionAt: 4, valueAt: 5, words: 6 };

interface Levels {
  definition: number;
  repetition: number;
}

/** A column of the page file. */
export interface Leaf extends Levels {
  /** Of one value on the tape, or 0 if each comes after its length. */
  size: number;
  isBoolean: boolean;
}

export interface Node {
  place: Place;
  /** Of a leaf. */
  type?: string;
  firstChild: number;
}

/** A shape, as the kernel's tables in `memory`, from `root` up to `end`. */
export class Nodes {
  readonly root: number;
  readonly columns: PageColumn[];
  readonly leaves: Leaf[] = [];
  readonly #nodes = new Map<number, Node>();
  readonly #memory: Buffer;
  readonly #end: number;
  #next: number;

  /** `groupBy` are positions among the root's fields. */
  constructor(place: Place, groupBy: readonly number[], memory: Buffer, root: number, end: number) {
    [this.#memory, this.root, this.#next, this.#end] = [memory, root, root + NODE_BYTES, end];
    this.columns = this.#add(root, place, { definition: 0, repetition: 0 }, 0, undefined, groupBy).fields ?? [];
    assertFewColumns(this.leaves.length, 'Declare a nested column a string in "types", to keep it as JSON.');
  }

  get(address: number): Node {
    return this.#nodes.get(address) as Node;
  }

  /** The address of an object's field, or 0. */
  field(address: number, key: string): number {
    const { place, firstChild } = this.get(address);
    const index = place.indexOf(key);
    return index === undefined ? 0 : firstChild + index * NODE_BYTES;
  }

  #add(
    address: number,
    place: Place,
    levels: Levels,
    depth: number,
    field?: { spelling: Buffer; isGrouping: boolean },
    groupBy: readonly number[] = [],
  ): PageColumn {
    const { kinds, fields } = place;
    const isList = kinds === KIND.list;
    const isStruct = depth === 0 || (kinds === KIND.object && fields.length > 0);
    const key = this.#take(field?.spelling.length ?? 0);
    field?.spelling.copy(this.#memory, key);
    const firstChild = this.#take(NODE_BYTES * (isList ? 1 : isStruct ? fields.length : 0));
    const [childrenEnd, firstLeaf] = [this.#next, this.leaves.length];
    const { definition } = levels;
    const repetition = levels.repetition + Number(isList);
    const type = isList || isStruct ? undefined : shapeType({ kinds });
    const plain = plainType(type ?? TEXT);
    let column: PageColumn;
    if (isList) {
      column = { item: this.#add(firstChild, place.item, { definition: definition + 2, repetition }, depth + 1) };
    } else if (isStruct) {
      const names = fieldNames(fields.map((inner) => inner.key));
      const inside = { definition: definition + 1, repetition };
      column = {
        fields: fields.map(({ place: inner, spelling }, index) => ({
          ...this.#add(firstChild + index * NODE_BYTES, inner, inside, depth + 1, {
            spelling,
            isGrouping: groupBy.includes(index),
          }),
          name: depth === 0 ? undefined : at(names, index),
        })),
      };
    } else {
      const [isBoolean, isHuge] = [type === 'BOOLEAN', (place.fitting & KIND.huge) !== 0 && type !== TEXT];
      this.leaves.push({ ...levels, isBoolean, size: isBoolean ? 1 : isHuge ? 0 : (plain?.size ?? 0) });
      column = { stored: isBoolean ? 'boolean' : isHuge ? { precision: 38, scale: 0 } : (plain?.stored ?? 'text') };
    }
    this.#nodes.set(address, { place, type, firstChild });
    const role = isList ? ROLES.list : isStruct ? ROLES.struct : scalarRole(place.fitting);
    const levelWords = [role, plain?.kind ?? 0, definition, repetition, depth];
    const treeWords = [firstChild, childrenEnd, firstLeaf, this.leaves.length];
    const fieldWords = [key, field?.spelling.length ?? 0, Number(field?.isGrouping ?? false), 0];
    const words = [...levelWords, ...treeWords, ...fieldWords];
    for (const [index, word] of words.entries()) this.#memory.writeInt32LE(word, address + 4 * index);
    return column;
  }

  #take(bytes: number): number {
    const start = this.#next;
    this.#next += 4 * Math.ceil(bytes / 4);
    if (this.#next <= this.#end) return start;
    throw new ParquetryError(
      'the keys are too many and too long to be names. Declare their column a string in "types".',
    );
  }
}

function scalarRole(fitting: number): number {
  if (fitting & KIND.string) return fitting & KIND.object ? ROLES.anything : ROLES.text;
  if (fitting === KIND.boolean) return ROLES.boolean;
  if (fitting & KIND.short && !(fitting & KIND.huge)) return ROLES.number;
  return fitting & (KIND.date | KIND.timestamp | KIND.instant) ? ROLES.time : ROLES.other;
}
