/** X and Y, then any Z, then any M. */
export type Point = [x: number, y: number, ...more: number[]];

type Nested = Point | Nested[];

/** By their numbers in WKB, from 1. */
const TYPES = ['POINT', 'LINESTRING', 'POLYGON', 'MULTIPOINT', 'MULTILINESTRING', 'MULTIPOLYGON'] as const;
const MULTI_STEP = 3;

/** One that is not MULTI has one part. */
export interface Geometry {
  type: (typeof TYPES)[number];
  hasZ: boolean;
  hasM: boolean;
  parts: Nested[];
}

function isPoint(nested: Nested): nested is Point {
  return typeof nested[0] === 'number';
}

/** Each number has the fewest digits that give it back. */
export function toWkt({ type, hasZ, hasM, parts }: Geometry): string {
  const write = (nested: Nested): string => (isPoint(nested) ? nested.join(' ') : list(nested.map(write)));
  const list = (items: string[]): string => (items.length > 0 ? `(${items.join(', ')})` : 'EMPTY');
  const written = parts.map((part) => (isPoint(part) ? list([write(part)]) : write(part)));
  const axes = `${hasZ ? 'Z' : ''}${hasM ? 'M' : ''}`;
  return `${type}${axes && ` ${axes}`} ${type.startsWith('MULTI') ? list(written) : written}`;
}

/** ISO's WKB, little-endian. */
export function toWkb({ type, hasZ, hasM, parts }: Geometry): Buffer {
  const pieces: Buffer[] = [];
  const count = (value: number): void => void pieces.push(Buffer.from(Uint32Array.of(value).buffer));
  const header = (number: number): void => {
    pieces.push(Buffer.of(1));
    count(number + (hasZ ? 1000 : 0) + (hasM ? 2000 : 0));
  };
  const write = (nested: Nested): void => {
    if (!isPoint(nested)) count(nested.length);
    if (isPoint(nested) || nested.every(isPoint))
      pieces.push(Buffer.from(Float64Array.from((nested as number[]).flat()).buffer));
    else nested.forEach(write);
  };
  const number = TYPES.indexOf(type) + 1;
  const isMulti = number > MULTI_STEP;
  header(number);
  if (isMulti) count(parts.length);
  for (const part of parts) {
    if (isMulti) header(number - MULTI_STEP);
    write(part);
  }
  return Buffer.concat(pieces);
}
