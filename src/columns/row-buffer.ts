import type { Batch, Origin } from './batch.js';
import { ColumnsBuilder } from './builder.js';
import { Pool } from './memory.js';
import type { Series } from './series.js';

/** About what it takes to remember where a batch's rows came from. */
const ORIGINS_BYTES = { row: 1024, most: 300_000 };

/** Columns of one length, whose memory is the pool's. */
export interface Held {
  columns: readonly Series[];
  rowCount: number;
  pool: Pool;
}

/** Batches, held as columns until they are enough to be written. It must be released. */
export class RowBuffer {
  readonly pool = new Pool();
  readonly spellings: Batch['spellings'];
  readonly builder: ColumnsBuilder;
  readonly #origins: { firstRow: number; of(row: number): Origin }[] = [];
  #originBytes = 0;

  constructor(types: readonly string[], { spellings }: Batch, sqlColumns?: number) {
    this.spellings = spellings;
    this.builder = new ColumnsBuilder(types, spellings, this.pool, sqlColumns);
  }

  isFull(mostBytes: number): boolean {
    return this.builder.isFull(mostBytes - this.#originBytes);
  }

  /** Of the batch that was added last. Once called, it must be for every later one. */
  keepOrigins({ rows, keepOrigins }: Batch): void {
    if (!keepOrigins) return;
    this.#origins.push({ firstRow: this.builder.rows - rows, of: keepOrigins() });
    this.#originBytes += Math.min(ORIGINS_BYTES.most, ORIGINS_BYTES.row * rows);
  }

  originOf(row: number): Origin {
    const kept = this.#origins.findLast(({ firstRow }) => firstRow <= row);
    return kept?.of(row - kept.firstRow) ?? {};
  }
}

/** Gathers batches whose values have their types, and gives the columns each time that they fill `mostBytes`. */
export async function* gatherTyped(
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  types: readonly string[],
  mostBytes: number,
): AsyncGenerator<Held> {
  let held: RowBuffer | undefined;
  const finish = ({ builder, pool }: RowBuffer): Held => ({ columns: builder.finish(), rowCount: builder.rows, pool });
  try {
    for await (const batch of batches) {
      if (batch.rows === 0) continue;
      held ??= new RowBuffer(types, batch);
      held.builder.add(batch);
      if (!held.isFull(mostBytes)) continue;
      yield finish(held);
      held.pool.release();
      held = undefined;
    }
    if (held) yield finish(held);
  } finally {
    held?.pool.release();
  }
}
