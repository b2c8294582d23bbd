// A hash of each row, taken from its values before they are encoded. The sum for a file is held against what is read back.
import { at } from '../support/lists.js';
import { kernel } from './kernel.js';
import { Physical } from './kinds.js';
import { Pool, type Region } from './memory.js';
import { type Leaf, type Rows, type Series, slotsAt } from './series.js';
import { childrenOf, type TypeNode } from './tree.js';

/** Gives a function for the sum, in 64 bits, of some rows' hashes. With `firstNumber`, each row's position counts too. */
export function hashRows(
  columns: readonly Series[],
  rowCount: number,
  pool: Pool,
  firstNumber?: number,
): (rows: Rows) => bigint {
  const { startHashes, sumHashes } = kernel();
  const hashes = pool.take(8 * rowCount);
  startHashes(hashes, rowCount, firstNumber ?? 1, Number(firstNumber !== undefined));
  const work = new Pool();
  try {
    for (const { node, leaves } of columns) {
      mix(hashes, node, [...leaves], work.region(), work);
      work.release();
    }
  } finally {
    work.release();
  }
  return (rows) => BigInt.asUintN(64, sumHashes(hashes, rows.byteOffset, rows.length));
}

export function addHashes(sums: readonly (bigint | string)[]): bigint {
  return BigInt.asUintN(
    64,
    sums.reduce<bigint>((total, sum) => total + BigInt(sum), 0n),
  );
}

/** Some types need two hashes to tell all their values apart. */
export function hasSecondHash(physical: Physical): boolean {
  return physical === Physical.Float || physical === Physical.Double || physical === Physical.Wide;
}

/** Adds the node's values to a hash for each of them. It takes the node's leaves from the start of `leaves`. */
function mix(hashes: number, node: TypeNode, leaves: Leaf[], entryHashes: Region, pool: Pool): void {
  const { hashEntries, mixEntries, mixPresence, mixList, startHashes } = kernel();
  const { physical, values, heap, entries, count } = at(leaves, 0);
  const slots = slotsAt(at(leaves, 0), pool);
  const { definition, repetition } = node;
  if (node.is === 'scalar') {
    leaves.shift();
    for (const isSecond of hasSecondHash(physical) ? [0, 1] : [0]) {
      hashEntries(physical, values, heap, definition, entries, isSecond, entryHashes.reserve(8 * entries));
      mixEntries(hashes, slots, count, entryHashes.address);
    }
  } else if (node.is === 'struct') {
    mixPresence(hashes, slots, count, definition, repetition);
    for (const field of childrenOf(node)) mix(hashes, field, leaves, entryHashes, pool);
  } else {
    const items = pool.region();
    startHashes(items.reserve(8 * count), count, 1, 0);
    for (const child of childrenOf(node)) mix(items.address, child, leaves, entryHashes, pool);
    mixList(hashes, slots, count, definition, repetition, items.address);
    items.release();
  }
}
