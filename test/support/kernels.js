// For the tests that call the kernels with no command around them.
import fc from 'fast-check';
import { memory } from '../../dist/columns/memory.js';
import { gatherTyped } from '../../dist/columns/row-buffer.js';
import { allRows } from '../../dist/columns/series.js';
import { withRelation } from '../../dist/sql/evaluate.js';

/** FUZZ_SEED gives other inputs, and FUZZ_TIMES multiplies their number. */
export const SEED = Number(process.env.FUZZ_SEED ?? 20240229);
export const TIMES = Number(process.env.FUZZ_TIMES ?? 1);

export function check(property, numRuns) {
  return fc.assert(property, { seed: SEED, numRuns: numRuns * TIMES });
}

/** A batch of scalar columns as rows of text. */
export function rowsOf({ rows, leaves }, encoding = 'utf8') {
  const { bytes, words } = memory();
  return Array.from({ length: rows }, (_, row) =>
    leaves.map(({ address, stride }) => {
      const [start, length] = words.subarray((address + stride * row) / 4);
      return length < 0 ? null : bytes.toString(encoding, start, start + length);
    }),
  );
}

/** Encodes batches, and gives the rows of a query over them. */
export async function queryBatches(bench, batches, types, query) {
  const found = [];
  for await (const { columns, rowCount, pool } of gatherTyped(batches, types, 1e8)) {
    const rows = allRows(rowCount, pool);
    found.push(
      ...(await withRelation(bench, { inputs: columns }, rows, (relation) => bench.engine.rows(query(relation)))),
    );
  }
  return found;
}

export function chunksOf(bytes, step) {
  return Array.from({ length: Math.ceil(bytes.length / step) }, (_, index) =>
    bytes.subarray(index * step, (index + 1) * step),
  );
}
