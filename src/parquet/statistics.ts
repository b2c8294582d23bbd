// Readers skip rows by these bounds, so a wrong one loses rows in silence.
import { Physical } from '../columns/kinds.js';
import { memory } from '../columns/memory.js';
import { bytesOf, type Leaf } from '../columns/series.js';
import type { ThriftWriter } from './thrift.js';

/** A longer value is shortened, to keep footers small. */
const BOUND_BYTES = 64;

const [LAST_CHARACTER, LAST_BEFORE_SURROGATES, FIRST_AFTER_SURROGATES] = [0x10ffff, 0xd7ff, 0xe000];

interface Bound {
  bytes: Buffer;
  isExact: boolean;
}

export interface Statistics {
  nulls: number;
  /** Present for floats. */
  nans?: number | undefined;
  bounds?: { min: Bound; max: Bound } | undefined;
}

export function isFloat({ physical }: Leaf): boolean {
  return physical === Physical.Float || physical === Physical.Double;
}

export function isNanEntry({ physical, values }: Leaf, entry: number): boolean {
  const { bytes } = memory();
  const at = values + 8 * entry;
  return Number.isNaN(physical === Physical.Float ? bytes.readFloatLE(at) : bytes.readDoubleLE(at));
}

/** Undefined where no short value lies above the greatest. */
export function boundsOf(leaf: Leaf, least: number, greatest: number): Statistics['bounds'] {
  const [min, max] = [plainValue(leaf, least), plainValue(leaf, greatest)];
  if (isFloat(leaf)) {
    signZero(min, 0x80);
    signZero(max, 0);
  }
  const isText = leaf.node.type === 'VARCHAR';
  const above = max.length <= BOUND_BYTES ? max : isText ? nextText(start(max, true)) : nextBytes(start(max, false));
  if (!above) return undefined;
  return {
    min: { bytes: Buffer.from(start(min, isText)), isExact: min.length <= BOUND_BYTES },
    max: { bytes: Buffer.from(above), isExact: above === max },
  };
}

export function writeStatistics(out: ThriftWriter, { nulls, nans, bounds }: Statistics): void {
  out.i64(3, nulls);
  if (bounds) out.binary(5, bounds.max.bytes).binary(6, bounds.min.bytes);
  if (bounds) out.flag(7, bounds.max.isExact).flag(8, bounds.min.isExact);
  if (nans !== undefined) out.i64(9, nans);
}

function plainValue(leaf: Leaf, entry: number): Buffer {
  const { physical, values } = leaf;
  if (physical === Physical.Bytes) return bytesOf(leaf, entry);
  if (physical === Physical.Wide) return Buffer.from(bytesOf(leaf, entry)).reverse();
  const size = physical === Physical.Boolean ? 1 : physical === Physical.Int32 || physical === Physical.Float ? 4 : 8;
  return Buffer.from(memory().bytes.subarray(values + 8 * entry, values + 8 * entry + size));
}

/** A zero minimum is -0, and a zero maximum +0, so that both zeros lie between. */
function signZero(float: Buffer, lastByte: number): void {
  const last = float.length - 1;
  if (float.every((byte, index) => (index === last ? byte & 0x7f : byte) === 0)) float[last] = lastByte;
}

/** Text is cut between characters. */
function start(value: Buffer, isText: boolean): Buffer {
  let end = BOUND_BYTES;
  while (isText && ((value[end] ?? 0) & 0xc0) === 0x80) end--;
  return value.subarray(0, end);
}

/** The least value that is above all that start with this one. */
function nextBytes(prefix: Buffer): Buffer | undefined {
  const last = prefix.findLastIndex((byte) => byte < 0xff);
  return last < 0 ? undefined : Buffer.from([...prefix.subarray(0, last), (prefix[last] as number) + 1]);
}

function nextText(prefix: Buffer): Buffer | undefined {
  const codes = [...prefix.toString()].map((character) => character.codePointAt(0) as number);
  const last = codes.findLastIndex((code) => code < LAST_CHARACTER);
  if (last < 0) return undefined;
  const code = codes[last] as number;
  const next = code === LAST_BEFORE_SURROGATES ? FIRST_AFTER_SURROGATES : code + 1;
  return Buffer.from(String.fromCodePoint(...codes.slice(0, last), next));
}
