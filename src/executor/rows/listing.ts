import { Physical } from '../../columns/kinds.js';
import { memory } from '../../columns/memory.js';
import type { Held } from '../../columns/row-buffer.js';
import { type Rows, type Series, seriesOf } from '../../columns/series.js';
import { leavesOf, typeTree } from '../../columns/tree.js';
import { rawColumn } from '../../sql/evaluate.js';
import { at } from '../../support/lists.js';
import { ROW_PLACE } from '../../table/places.js';
import type { TaskContext } from '../context.js';
import { type LocalPiece, PieceWriter, type Placed } from './pieces.js';

/** Writes `Extracted.listings`. From them the driver learns what the pieces cannot show: the order of rows, and those left out. */
export class ListingWriter {
  readonly #positions: number[];
  readonly #writer: PieceWriter;

  constructor(context: TaskContext, names: readonly string[]) {
    const { columns } = context.spec;
    this.#positions = names.map((wanted) => columns.findIndex(({ name }) => name === wanted));
    const listed = this.#positions.map((position, index) => {
      const { type, declared } = at(columns, position);
      return { name: rawColumn(index), type: declared ?? type };
    });
    const layout = { columns: [...listed, { name: ROW_PLACE, type: 'BIGINT' }], partitionBy: [] };
    this.#writer = new PieceWriter(context, layout);
  }

  /** `held` has the source's columns. */
  async add(held: Held, rows: Rows, placed: readonly Placed[]): Promise<void> {
    if (rows.length === 0) return;
    const columns = [...this.#positions.map((position) => at(held.columns, position)), placesOf(held, placed)];
    await this.#writer.add({ ...held, columns }, [{ values: [], rows }]);
  }

  finish(): LocalPiece[] {
    return this.#writer.finish();
  }
}

/** Each row that was placed has an entry of its own. The others keep the slot 0, which is NULL. */
function placesOf({ rowCount, pool }: Held, placed: readonly Placed[]): Series {
  const { words } = memory();
  const [slots, values] = [pool.zeros(4 * rowCount), pool.zeros(8 * (rowCount + 1))];
  for (const { rows, piece, firstRow } of placed) {
    for (let index = 0; index < rows.length; index++) {
      const entry = (rows[index] as number) + 1;
      words[slots / 4 + entry - 1] = entry;
      words[values / 4 + 2 * entry] = firstRow + index;
      words[values / 4 + 2 * entry + 1] = piece;
    }
  }
  const node = at(leavesOf(typeTree('BIGINT')), 0);
  const entries = { values, entries: rowCount + 1, heap: 0, heapBytes: 0, isVaried: true, hasUnparsed: false };
  return seriesOf({ node, physical: Physical.Int64, slots, count: rowCount, ...entries });
}
