// The table of assembly/nodes.ts, whose fields are 32 bits each.
import { memory, type Pool } from '../../columns/memory.js';
import { scalarOf } from '../../columns/scalars.js';
import { KIND, shapeType } from '../../columns/types/shape.js';
import { assertFewColumns } from '../../table/limits.js';
import type { ShapeNode } from './shape-node.js';

const ROLES = { struct: 0, list: 1, text: 2, anything: 3, boolean: 4, number: 5, time: 6, other: 7 };
const NODE_BYTES = 12 * 4;

interface Levels {
  definition: number;
  repetition: number;
  depth: number;
}

export interface Node {
  place: ShapeNode;
  /** Of a leaf. */
  type: string | undefined;
  firstChild: number;
}

/** A shape, as the kernel's table in the pool's memory. */
export class Nodes {
  readonly root: number;
  leafCount = 0;

  readonly #nodes = new Map<number, Node>();
  readonly #pool: Pool;

  constructor(place: ShapeNode, pool: Pool) {
    this.#pool = pool;
    this.root = pool.take(NODE_BYTES);
    this.#add(this.root, place, { definition: 0, repetition: 0, depth: 0 }, Buffer.alloc(0));
    assertFewColumns(this.leafCount, 'Declare a nested column a string in "types", to keep it as JSON.');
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

  #add(address: number, place: ShapeNode, { definition, repetition: outer, depth }: Levels, spelling: Buffer): void {
    const { kinds, fields } = place;
    const isList = kinds === KIND.list;
    const isStruct = depth === 0 || (kinds === KIND.object && fields.length > 0);
    const children = isList ? [{ place: place.item, spelling: Buffer.alloc(0) }] : isStruct ? fields : [];
    const firstChild = this.#pool.take(NODE_BYTES * children.length + spelling.length);
    const childrenEnd = firstChild + NODE_BYTES * children.length;
    memory().bytes.set(spelling, childrenEnd);

    const [firstLeaf, repetition] = [this.leafCount, outer + Number(isList)];
    const inside = { definition: definition + (isList ? 2 : 1), repetition, depth: depth + 1 };
    for (const [index, child] of children.entries())
      this.#add(firstChild + index * NODE_BYTES, child.place, inside, child.spelling);
    const type = isList || isStruct ? undefined : shapeType({ kinds });
    if (type) this.leafCount++;
    this.#nodes.set(address, { place, type, firstChild });

    const role = isList ? ROLES.list : isStruct ? ROLES.struct : scalarRole(place.fitting);
    const parser = (type && scalarOf(type).parsers.plain) || 0;
    const tree = [firstChild, childrenEnd, firstLeaf, this.leafCount];
    memory().words.set(
      [role, parser, definition, repetition, depth, ...tree, childrenEnd, spelling.length, 0],
      address / 4,
    );
  }
}

function scalarRole(fitting: number): number {
  if (fitting & KIND.string) return fitting & KIND.object ? ROLES.anything : ROLES.text;
  if (fitting === KIND.boolean) return ROLES.boolean;
  if (fitting & KIND.short && !(fitting & KIND.huge)) return ROLES.number;
  return fitting & (KIND.date | KIND.timestamp | KIND.instant) ? ROLES.time : ROLES.other;
}
