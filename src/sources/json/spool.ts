import { join } from 'node:path';
import { at } from '../../support/lists.js';
import { readParquet } from '../../table/sql.js';
import { tooLong } from '../rejects.js';
import type { Batch, Origin, ReadContext, Reject } from '../source.js';
import { RecordGroups, slicesOf } from '../spool/groups.js';
import { writePageFile } from '../spool/page-file.js';
import { MAX_BATCH } from '../spool/records.js';
import type { Place } from './place.js';
import { type JsonRecord, rawText } from './records.js';
import { Shredder } from './shredder.js';

/** What it costs to remember a record, besides its text. */
const RECORD_BYTES = 100;

/**
 * Makes batches of the records that fit `root`. `explain` is given each of the others, and says why it is bad, if it
 * is; otherwise it must see to it that the read fails.
 */
export async function* spoolRecords(
  blocks: AsyncIterable<Iterable<JsonRecord | Reject>>,
  root: Place,
  explain: (record: JsonRecord) => Reject | undefined,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const shredder = new Shredder(root, context.groupBy, context.limits.bytes);
  let sheet = new Sheet(shredder, context);
  try {
    for await (const records of blocks) {
      for (const record of records) {
        const reject = 'reason' in record ? record : sheet.add(record) ? undefined : explain(record);
        if (reject) sheet.rejects.push(reject);
        if (!sheet.isFull) continue;
        yield sheet.finish();
        sheet = new Sheet(shredder, context);
      }
    }
    if (sheet.rows + sheet.rejects.length > 0) yield sheet.finish();
  } finally {
    shredder.close();
  }
}

export function refusedGoodRecord({ file, line }: JsonRecord): never {
  throw new Error(`${file}, line ${line}: a record that was checked cannot be taken apart`);
}

/** The records of one batch, and where each came from. */
class Sheet {
  rows = 0;
  readonly rejects: Reject[] = [];
  readonly #shredder: Shredder;
  readonly #context: ReadContext;
  readonly #groups = new RecordGroups();
  /** Kept only where a declared type may yet make a record a bad one. */
  readonly #records: JsonRecord[] | undefined;
  #keptBytes = 0;

  constructor(shredder: Shredder, context: ReadContext) {
    this.#shredder = shredder;
    this.#context = context;
    this.#records = context.declared.length > 0 ? [] : undefined;
    shredder.clear();
  }

  get isFull(): boolean {
    const { limits, groupBy } = this.#context;
    return (
      this.rows >= (groupBy.length > 0 ? MAX_BATCH.records : limits.rows) ||
      this.#shredder.bytes + this.#keptBytes >= limits.bytes ||
      this.rejects.length >= MAX_BATCH.rejects
    );
  }

  /** False if it is malformed, or does not fit. */
  add(record: JsonRecord): boolean {
    const outcome = this.#shredder.add(record.block, record.start, record.end);
    if (outcome === 'too long') throw tooLong(record, this.#context.limits.bytes);
    if (outcome === 'refused') return false;
    this.#groups.add(this.rows++, this.#shredder.group);
    this.#records?.push(record);
    if (this.#records) this.#keptBytes += record.end - record.start + RECORD_BYTES;
    return true;
  }

  finish(): Batch {
    const { scratch, groupBy } = this.#context;
    const path = join(scratch, 'spool.parquet');
    const shredder = this.#shredder;
    const { groups, grouped } = this.#groups.settle(groupBy.length > 0);
    const slices = slicesOf(groups, (record) => shredder.size(record));
    writePageFile(path, shredder.columns, slices, (slice) => shredder.pages(slice));
    let order: number[] | undefined;
    const locate = (row: number): Origin => {
      order ??= groups.flat();
      const { file: name, line, block, start, end } = at(this.#records ?? [], at(order, row));
      return { file: name, line, raw: rawText(block, start, end) };
    };
    const { rows, rejects } = this;
    return { relation: readParquet([path]), rows, rejects, grouped, locate };
  }
}
