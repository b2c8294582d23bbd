// The kinds of XML's values, and their stored forms. The kernel reads the plainest ones itself.
import { memory } from '../../columns/memory.js';
import { KIND } from '../../columns/types/shape.js';
import { microseconds, numberKind, stringKind } from '../json/scalars.js';

/** JSON's numbers, without codes like 12E5. */
const NUMBER = /^(?!-0$)-?(?:0|[1-9]\d*)(?:\.\d+(?:[eE][-+]?\d+)?|[eE][-+]\d+)?$/;

/** A longer value is always text. */
export const LONGEST_TYPED = 80;

const DAY_MICROSECONDS = 86_400_000_000n;

export function kindOf(text: string): number {
  if (text === 'true' || text === 'false') return KIND.boolean;
  if (text.length > LONGEST_TYPED) return KIND.string;
  return NUMBER.test(text) ? numberKind(text) : stringKind(text);
}

/** Writes a value that fits the type, and gives its length. */
export function storeValue(text: string, type: string, into: number): number {
  const { bytes } = memory();
  if (type === 'BOOLEAN') return bytes.writeUInt8(Number(text === 'true'), into) - into;
  if (type === 'DOUBLE') return bytes.writeDoubleLE(Number(text), into) - into;
  if (type === 'BIGINT') return bytes.writeBigInt64LE(BigInt(text), into) - into;
  if (type === 'DATE') return bytes.writeInt32LE(Number(microseconds(text) / DAY_MICROSECONDS), into) - into;
  if (type.startsWith('TIMESTAMP')) return bytes.writeBigInt64LE(microseconds(text), into) - into;
  const huge = BigInt(text);
  return bytes.writeBigInt64LE(huge >> 64n, bytes.writeBigUInt64LE(BigInt.asUintN(64, huge), into)) - into;
}
