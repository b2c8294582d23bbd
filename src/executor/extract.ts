import type { Extracted, ExtractTask, StagedWork } from '../bus/messages.js';
import type { WideningNeeded } from '../sources/column.js';
import type { ReadContext } from '../sources/context.js';
import { loadSource } from '../sources/load.js';
import { mostRejects, REJECTS_SHOWN, SHOWN_LENGTH } from '../sources/rejects.js';
import type { SqlTable } from '../sql/tables.js';
import { fetchJson, stagedFileLost } from '../storage/staging/staging.js';
import { ParquetryError, unlessMissing } from '../support/errors.js';
import { formatNumber, MEGABYTE } from '../support/format.js';
import { mapConcurrently, sum } from '../support/lists.js';
import type { Warning } from '../support/warnings.js';
import { fetchTable } from '../table/fetch.js';
import { formatOf } from '../table/formats.js';
import { storedPartitionValue } from '../table/partition-folders.js';
import { PARALLEL_TRANSFERS, type TaskContext } from './context.js';
import { finishIfSmall } from './rows/finishing.js';
import { type LocalPiece, stagePiece } from './rows/pieces.js';
import { type Dropped, RowPipeline, type Written } from './rows/pipeline.js';
import { stageRejects } from './rows/rejects.js';
import { Typing } from './rows/typing.js';

const MAX_RECORD_BYTES = 128 * MEGABYTE;
const PROGRESS_MS = 500;

/** What a task has found so far. */
interface Account extends Dropped, Pick<Extracted, 'records' | 'total' | 'changes'> {
  warnings: Map<string, Warning>;
}

/** Reads one chunk of the source into staged pieces, and accounts for every record. */
export async function extract(
  task: ExtractTask,
  context: TaskContext,
  onProgress: (records: number) => void,
): Promise<Extracted | WideningNeeded> {
  const [{ work: given, limit }, { spec, staging }] = [task, context];
  const staged = (given as Partial<StagedWork> | null)?.stagedWork;
  const work = staged ? await unlessMissing(fetchJson(staging, staged.key)) : given;
  if (staged && work === undefined) throw stagedFileLost(`${staging.location}/${staged.key}`);
  const source = await loadSource(spec.source.type);
  const typing = new Typing(spec.columns, await source.decoder(spec.source.shared));
  const tables = await Promise.all(spec.tables.map((table) => fetchTable(staging, table)));
  const account: Account = { records: 0, filtered: 0, outOfScope: 0, rejects: [], warnings: new Map() };

  const pipeline = new RowPipeline(context, typing, tables, account);
  let reportedAt = performance.now();
  try {
    for await (const batch of source.read(spec.source.shared, work, readContext(context, tables, limit, account))) {
      if ('outcome' in batch) return batch;
      const rows = limit ? Math.min(batch.rows, limit - account.records) : batch.rows;
      for (const reject of batch.rejects ?? []) account.rejects.push(reject);
      account.records += rows + (batch.rejects?.length ?? 0);
      const widening = rows > 0 && (await pipeline.add(batch, rows));
      if (widening) return widening;
      if ((limit && account.records >= limit) || account.rejects.length > mostRejects(spec.rejectLimit)) break;
      if (performance.now() - reportedAt < PROGRESS_MS) continue;
      reportedAt = performance.now();
      onProgress(account.records);
    }
    const written = await pipeline.finish();
    if ('outcome' in written) return written;
    assertAccounted(account, written.pieces);
    onProgress(account.records);
    return await settle(account, written, task, context);
  } finally {
    pipeline.release();
  }
}

function readContext(
  context: TaskContext,
  tables: SqlTable[],
  records: number | undefined,
  account: Account,
): ReadContext {
  const { spec, engine, staging, scratch, memory } = context;
  return {
    engine,
    staging,
    scratch,
    tables,
    columns: spec.columns,
    declared: spec.columns.flatMap(({ name, declared }) => (declared ? name.toLowerCase() : [])),
    limits: {
      bytes: Math.min(MAX_RECORD_BYTES, Math.floor(memory / 5)),
      records,
      rejects: mostRejects(spec.rejectLimit) + REJECTS_SHOWN,
    },
    reportTotal(rows) {
      account.total = rows;
    },
    reportChanges(changes) {
      account.changes = changes;
    },
    warn: (warning) => void account.warnings.set(JSON.stringify(warning), warning),
  };
}

function assertAccounted({ records, filtered, rejects }: Account, pieces: readonly LocalPiece[]): void {
  const written = sum(pieces, ({ rows }) => rows);
  if (records === written + filtered + rejects.length) return;
  const [a, b, c, d] = [records, written, filtered, rejects.length].map(formatNumber);
  throw new ParquetryError(
    `the rows do not add up: ${a} were read, but ${b} written, ${c} filtered out and ${d} rejected.`,
  );
}

async function settle(
  { rejects, warnings, ...account }: Account,
  { pieces, listings }: Written,
  { mayFinish, spec }: ExtractTask,
  context: TaskContext,
): Promise<Extracted> {
  const { storesPartitionColumns } = formatOf(context.spec.layout);
  const stored = (value: string | null): string | null =>
    storesPartitionColumns ? value : storedPartitionValue(value);
  const isNulled = ({ values }: LocalPiece): boolean => values.some((value) => value !== stored(value));
  return {
    outcome: 'extracted',
    ...account,
    pieces: await mapConcurrently(pieces, PARALLEL_TRANSFERS, async (written) => {
      const piece = { ...written, values: written.values.map(stored) };
      return stagePiece(
        context,
        mayFinish && pieces.length === 1 ? await finishIfSmall(piece, spec.key, context) : piece,
      );
    }),
    listings:
      listings &&
      (await mapConcurrently(listings, PARALLEL_TRANSFERS, (one) => stagePiece(context, one, '_listings/'))),
    nulled: sum(pieces.filter(isNulled), ({ rows }) => rows),
    warnings: [...warnings.values()],
    rejected: rejects.length,
    firstRejects: rejects
      .slice(0, REJECTS_SHOWN)
      .map((reject) => ({ ...reject, raw: reject.raw?.slice(0, SHOWN_LENGTH + 1) })),
    rejectsFile: rejects.length > 0 ? await stageRejects(context, rejects) : undefined,
    refused: rejects.flatMap(({ file, isWholeFile }) => (isWholeFile && file) || []),
  };
}
