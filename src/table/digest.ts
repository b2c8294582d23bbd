import { addHashes } from '../columns/row-hashes.js';

/** The hash function of columns/row-hashes.ts. Digests of another name make partitions differ, and never wrongly agree. */
const NAME = 'parquetry-1:';

/**
 * The sum of some files' row hashes, which therefore ignores the rows' order and how they are split into files.
 * `earlier` is the digest of rows that these are added to; if it is unknown, so is the sum.
 */
export function digestOf(hashes: readonly string[], earlier?: string | null): string | null {
  if (earlier !== undefined && !earlier?.startsWith(NAME)) return null;
  const total = addHashes([...hashes, earlier ? `0x${earlier.slice(NAME.length)}` : 0n]);
  return NAME + total.toString(16).padStart(16, '0');
}
