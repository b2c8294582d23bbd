import { quoteName } from '../../support/quoting.js';
import { decimalType, MAX_DECIMAL_DIGITS, TEXT } from './stored-types.js';

/** The kinds of JSON value, as bits. Manifests store these numbers. */
export const KIND = {
  boolean: 1,
  /** An integer of up to 15 digits, which a double holds too. */
  short: 2,
  long: 4,
  /** An integer past 64 bits, of up to 38 digits. */
  huge: 8,
  /** A fraction whose digits a double holds. */
  float: 16,
  /** A number that only text holds. */
  inexact: 32,
  date: 64,
  timestamp: 128,
  instant: 256,
  string: 512,
  list: 1024,
  object: 2048,
} as const;

const STRINGS = KIND.date | KIND.timestamp | KIND.instant | KIND.string;
const EVERY_KIND = 2 * KIND.object - 1;

/** All that has been seen at one place of the records. */
export interface Shape {
  kinds: number;
  fields?: { key: string; shape: Shape }[];
  item?: Shape;
}

/** Each scalar type, with the kinds that it holds exactly. */
const SCALARS: [type: string, holds: number][] = [
  ['BOOLEAN', KIND.boolean],
  ['BIGINT', KIND.short | KIND.long],
  ['DOUBLE', KIND.short | KIND.float],
  [decimalType(MAX_DECIMAL_DIGITS, 0), KIND.short | KIND.long | KIND.huge],
  ['DATE', KIND.date],
  ['TIMESTAMP', KIND.timestamp],
  ['TIMESTAMPTZ', KIND.instant],
];

/** The kinds that fit a shape with no change of its type, or of what the user should be told. */
export function fittingKinds({ kinds }: Shape): number {
  if (kinds === 0 || kinds === KIND.list || kinds === KIND.object) return kinds;
  return SCALARS.find(([, holds]) => (kinds & ~holds) === 0)?.[1] ?? (isMixed(kinds) ? EVERY_KIND : STRINGS);
}

function isMixed(kinds: number): boolean {
  return (kinds & ~STRINGS) !== 0;
}

export function shapeType({ kinds, fields = [], item = { kinds: 0 } }: Shape): string {
  if (kinds === KIND.list) return `${shapeType(item)}[]`;
  if (kinds === KIND.object && fields.length > 0) {
    const names = fieldNames(fields.map(({ key }) => key));
    return `STRUCT(${fields.map(({ shape }, index) => `${quoteName(names[index] ?? '')} ${shapeType(shape)}`).join(', ')})`;
  }
  return (kinds !== 0 && SCALARS.find(([, holds]) => (kinds & ~holds) === 0)?.[0]) || TEXT;
}

/** SQL ignores case, and has no empty name. A key's name depends only on the keys before it, so it never changes. */
export function fieldNames(keys: readonly string[]): string[] {
  const taken = new Set<string>();
  return keys.map((key, index) => {
    const base = key.replace(/\0|\p{Surrogate}/gu, '_') || `column${index + 1}`;
    let name = base;
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}_${copy}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

export function mergeShapes(one: Shape, other: Shape): Shape {
  const kinds = one.kinds | other.kinds;
  if (kinds === KIND.list) return { kinds, item: mergeShapes(one.item ?? { kinds: 0 }, other.item ?? { kinds: 0 }) };
  if (kinds !== KIND.object) return { kinds };
  const fields = new Map(one.fields?.map(({ key, shape }) => [key, shape]));
  for (const { key, shape } of other.fields ?? []) fields.set(key, mergeShapes(fields.get(key) ?? { kinds: 0 }, shape));
  return { kinds, fields: [...fields].map(([key, shape]) => ({ key, shape })) };
}

/** What the user should know of a shape: places that are text though their values are not, and keys that are renamed. */
export function shapeNotes(shape: Shape, place: string): string[] {
  const { kinds, fields = [], item } = shape;
  if (kinds === KIND.list) return item ? shapeNotes(item, `${place}[]`) : [];
  if (kinds !== KIND.object) {
    if (shapeType(shape) !== TEXT || !isMixed(kinds)) return [];
    return [`"${place}" is stored as text, as it is written, since no other type holds all its values exactly.`];
  }
  const names = fieldNames(fields.map(({ key }) => key));
  return fields.flatMap(({ key, shape: inner }, index) => {
    const path = `${place && `${place}.`}${names[index]}`;
    const renaming =
      names[index] === key ? [] : [`the key ${JSON.stringify(key)} is named "${path}", to tell it from the others.`];
    return [...renaming, ...shapeNotes(inner, path)];
  });
}
