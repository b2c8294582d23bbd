// Readers skip rows by these bounds, so a wrong one loses rows in silence.
import { Physical } from '../columns/kinds.js';
import { memory } from '../columns/memory.js';
import type { Leaf } from '../columns/series.js';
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
  nans: number;
  /** The entries at each end. They mean nothing unless `hasBounds`. */
  least: number;
  greatest: number;
  hasBounds: boolean;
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
function boundsOf(leaf: Leaf, least: number, greatest: number): { min: Bound; max: Bound } | undefined {
  const [min, max] = [plainValue(leaf, least), plainValue(leaf, greatest)];
  if (isFloat(leaf)) {
    signZero(min, 0x80);
    signZero(max, 0);
  }
  const isText = leaf.node.type === 'VARCHAR';
  const above = max.length <= BOUND_BYTES ? max : isText ? nextText(start(max, true)) : nextBytes(start(max, false));
  if (!above) return undefined;
  return {
    min: { bytes: start(min, isText), isExact: min.length <= BOUND_BYTES },
    max: { bytes: above, isExact: above === max },
  };
}

export function writeStatistics(out: ThriftWriter, leaf: Leaf, statistics: Statistics): void {
  const { nulls, nans, least, greatest, hasBounds } = statistics;
  out.i64(3, nulls);
  if (hasBounds && isOwnBound(leaf, least) && isOwnBound(leaf, greatest)) {
    const { bytes } = memory();
    out.slice(5, bytes, addressOf(leaf, greatest), lengthOf(leaf, greatest));
    out.slice(6, bytes, addressOf(leaf, least), lengthOf(leaf, least));
    out.flag(7, true).flag(8, true);
  } else if (hasBounds) {
    const bounds = boundsOf(leaf, least, greatest);
    if (bounds) out.binary(5, bounds.max.bytes).binary(6, bounds.min.bytes);
    if (bounds) out.flag(7, bounds.max.isExact).flag(8, bounds.min.isExact);
  }
  if (isFloat(leaf)) out.i64(9, nans);
}

/** Whether an entry's bytes in the memory can be written as they are. */
function isOwnBound(leaf: Leaf, entry: number): boolean {
  return !isFloat(leaf) && leaf.physical !== Physical.Wide && lengthOf(leaf, entry) <= BOUND_BYTES;
}

function addressOf({ physical, values, heap }: Leaf, entry: number): number {
  const value = values + 8 * entry;
  return physical >= Physical.Bytes ? heap + (memory().words[value / 4] as number) : value;
}

function lengthOf({ physical, values }: Leaf, entry: number): number {
  if (physical >= Physical.Bytes) return memory().words[values / 4 + 2 * entry + 1] as number;
  return physical === Physical.Boolean ? 1 : physical === Physical.Int32 || physical === Physical.Float ? 4 : 8;
}

/** Only text and bytes are not copied. */
function plainValue(leaf: Leaf, entry: number): Buffer {
  const address = addressOf(leaf, entry);
  const value = memory().bytes.subarray(address, address + lengthOf(leaf, entry));
  if (leaf.physical === Physical.Bytes) return value;
  return leaf.physical === Physical.Wide ? Buffer.from(value).reverse() : Buffer.from(value);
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
