// A stored type as a tree, with the levels by which Parquet describes nested values.

interface Levels {
  /** The definition level of a value here that is not NULL. NULL has one less, and an item of a list two more. */
  definition: number;
  /** The number of lists around it. */
  repetition: number;
}

export interface ScalarNode extends Levels {
  is: 'scalar';
  type: string;
}

export interface StructNode extends Levels {
  is: 'struct';
  fields: { name: string; node: TypeNode }[];
}

export interface ListNode extends Levels {
  is: 'list';
  item: TypeNode;
}

/** Its entries are never NULL, and nor are their keys. */
export interface MapNode extends Levels {
  is: 'map';
  key: TypeNode;
  value: TypeNode;
}

export type TypeNode = ScalarNode | StructNode | ListNode | MapNode;

const TOKENS = /"(?:[^"]|"")*"|DECIMAL\(\d+,\d+\)|\w+|\[\]|[(),]/g;

/** A type that waits to be told how deep it lies. */
type Unplaced = (levels: Levels) => TypeNode;

/** Reads the name that `storedType` gives a type. */
export function typeTree(type: string): TypeNode {
  return readType((type.match(TOKENS) ?? []).reverse())({ definition: 1, repetition: 0 });
}

/** In the order in which Parquet stores them. */
export function leavesOf(node: TypeNode): ScalarNode[] {
  return node.is === 'scalar' ? [node] : childrenOf(node).flatMap(leavesOf);
}

/** The reverse of `typeTree`. */
export function typeName(node: TypeNode): string {
  if (node.is === 'scalar') return node.type;
  if (node.is === 'list') return `${typeName(node.item)}[]`;
  if (node.is === 'map') return `MAP(${typeName(node.key)}, ${typeName(node.value)})`;
  return `STRUCT(${node.fields.map((field) => `"${field.name.replaceAll('"', '""')}" ${typeName(field.node)}`).join(', ')})`;
}

export function childrenOf(node: Exclude<TypeNode, ScalarNode>): TypeNode[] {
  if (node.is === 'struct') return node.fields.map((field) => field.node);
  return node.is === 'list' ? [node.item] : [node.key, node.value];
}

/** `tokens` has the next one last. */
function readType(tokens: string[]): Unplaced {
  const name = tokens.pop() ?? '';
  let type: Unplaced = (levels) => ({ is: 'scalar', type: name, ...levels });
  if (name === 'STRUCT') type = readStruct(tokens);
  if (name === 'MAP') type = readMap(tokens);
  for (; tokens.at(-1) === '[]'; tokens.pop()) {
    const item = type;
    type = (levels) => ({ is: 'list', item: item(inside(levels, 2, 1)), ...levels });
  }
  return type;
}

function readStruct(tokens: string[]): Unplaced {
  const fields = readBracketed(tokens, () => ({
    name: (tokens.pop() ?? '').slice(1, -1).replaceAll('""', '"'),
    type: readType(tokens),
  }));
  return (levels) => ({
    is: 'struct',
    fields: fields.map(({ name, type }) => ({ name, node: type(inside(levels, 1, 0)) })),
    ...levels,
  });
}

function readMap(tokens: string[]): Unplaced {
  const [key, value] = readBracketed(tokens, () => readType(tokens)) as [Unplaced, Unplaced];
  return (levels) => ({ is: 'map', key: key(inside(levels, 1, 1)), value: value(inside(levels, 2, 1)), ...levels });
}

function readBracketed<Item>(tokens: string[], readItem: () => Item): Item[] {
  const items: Item[] = [];
  while (tokens.length > 0 && tokens.pop() !== ')') items.push(readItem());
  return items;
}

function inside({ definition, repetition }: Levels, definitions: number, repetitions: number): Levels {
  return { definition: definition + definitions, repetition: repetition + repetitions };
}
