import type { Extracted, ExtractTask, Misfitted } from '../bus/messages.js';
import type { Reject } from '../columns/batch.js';
import { Gathering } from '../columns/gathering.js';
import { allRows } from '../columns/series.js';
import { loadSource } from '../sources/index.js';
import { REJECTS_SHOWN, SHOWN_LENGTH, tooManyRejects } from '../sources/rejects.js';
import { Misfit, Outgrown, type ReadContext } from '../sources/source.js';
import { shapeRows } from '../sql/shaping.js';
import { ParquetryError } from '../support/errors.js';
import { formatNumber, MEGABYTE } from '../support/format.js';
import { at, mapConcurrently, sum } from '../support/lists.js';
import type { Warning } from '../support/warnings.js';
import { storedPartitionValue } from '../table/hive.js';
import { fetchTable, type TableFiles } from '../table/layout.js';
import { partitionRows } from './partitioning.js';
import { stagePiece, writePieces } from './pieces.js';
import { stageRejects } from './rejects.js';
import { Typing } from './typing.js';
import { heldBytes, PARALLEL_TRANSFERS, type Workplace } from './workplace.js';

const MAX_RECORD_BYTES = 128 * MEGABYTE;
const PROGRESS_MS = 500;

/** What a task has found so far. */
type Account = Omit<Extracted, 'rejected' | 'firstRejects' | 'refused' | 'warnings'> & {
  rejects: Reject[];
  warnings: Map<string, Warning>;
};

/** Reads one chunk of the source into staged pieces, and accounts for every record. */
export function extract(
  task: ExtractTask,
  place: Workplace,
  onProgress: (records: number) => void,
): Promise<Extracted | Misfitted> {
  return extractBatches(task, place, onProgress).catch((error: unknown) => {
    if (error instanceof Outgrown) return { outcome: 'misfitted', columns: [], seen: error.columns };
    if (error instanceof Misfit) return { outcome: 'misfitted', columns: error.columns };
    throw error;
  });
}

async function extractBatches(
  { work, limit }: ExtractTask,
  place: Workplace,
  onProgress: (records: number) => void,
): Promise<Extracted> {
  const { spec, staging } = place;
  const source = await loadSource(spec.source.type);
  const typing = new Typing(spec.columns, await source.decoder(spec.source.shared));
  const tables = await Promise.all(spec.tables.map((table) => fetchTable(staging, table)));
  const counts = { records: 0, filtered: 0, outOfScope: 0, nulled: 0 };
  const account: Account = { outcome: 'extracted', ...counts, pieces: [], rejects: [], warnings: new Map() };

  let held: Gathering | undefined;
  let [rowCount, reportedAt] = [0, performance.now()];
  async function write(): Promise<void> {
    if (held) await writeRows(place, { held, rowCount, typing, tables }, account);
    held?.pool.release();
    [held, rowCount] = [undefined, 0];
    assertFewRejects(account, place);
  }

  try {
    for await (const batch of source.read(spec.source.shared, work, readContext(place, tables, limit, account))) {
      const rows = limit ? Math.min(batch.rows, limit - account.records) : batch.rows;
      for (const reject of batch.rejects ?? []) account.rejects.push(reject);
      account.records += rows + (batch.rejects?.length ?? 0);
      if (rows > 0) {
        held ??= new Gathering(typing.types, batch);
        held.builder.add(batch);
        if (batch.keepOrigins && typing.mayReject(held)) held.keepOrigins(batch);
        rowCount += rows;
      }
      if (limit && account.records >= limit) break;
      if (held?.isFull(heldBytes(place)) || account.rejects.length > spec.maxRejects) await write();
      if (performance.now() - reportedAt < PROGRESS_MS) continue;
      reportedAt = performance.now();
      onProgress(account.records);
    }
    await write();
    onProgress(account.records);
  } finally {
    held?.pool.release();
  }
  return settle(account, place);
}

function readContext(
  place: Workplace,
  tables: TableFiles[],
  records: number | undefined,
  account: Account,
): ReadContext {
  const { spec, engine, scratch, staging, memory } = place;
  return {
    engine,
    scratch,
    staging,
    tables,
    columns: spec.columns,
    declared: spec.columns.flatMap(({ name, declared }) => (declared ? name.toLowerCase() : [])),
    limits: {
      bytes: Math.min(MAX_RECORD_BYTES, Math.floor(memory / 5)),
      records,
      rejects: spec.maxRejects + REJECTS_SHOWN,
    },
    reportTotal(rows) {
      account.total = rows;
    },
    warn: (warning) => void account.warnings.set(JSON.stringify(warning), warning),
  };
}

/** A row's way from columns in memory to a staged piece: types, the job's SQL, its partition, and the encoder. */
async function writeRows(
  place: Workplace,
  { held, rowCount, typing, tables }: { held: Gathering; rowCount: number; typing: Typing; tables: TableFiles[] },
  account: Account,
): Promise<void> {
  const { spec, engine, scratch } = place;
  const { layout } = spec;
  const bench = { engine, scratch, pool: held.pool, rowCount: held.builder.rows };

  const typed = await typing.apply(bench, held, allRows(rowCount, held.pool), spec.maxRejects + REJECTS_SHOWN);
  account.rejects = account.rejects.concat(typed.rejects);
  assertFewRejects(account, place);
  const shaped = await shapeRows(bench, spec.shape, tables, typed.columns, typed.rows);
  const partitions = await partitionRows(bench, spec, shaped.columns, shaped.rows);

  const columns = shaped.columns.filter(
    (_, position) => !layout.partitionBy.includes(layout.columns[position]?.name ?? ''),
  );
  const sets = partitions.map(({ rows }) => rows);
  const written = sets.length > 0 ? await writePieces(place, layout, { ...bench, columns }, sets) : [];
  const staged = await mapConcurrently(written, PARALLEL_TRANSFERS, (piece, index) => {
    const { values } = at(partitions, index);
    if (values.some((value) => value !== storedPartitionValue(value))) account.nulled += piece.rows;
    return stagePiece(place, piece, values.map(storedPartitionValue));
  });

  const outOfScope = shaped.rows.length - sum(sets, ({ length }) => length);
  const filtered = typed.rows.length - shaped.rows.length + outOfScope;
  assertAccounted(
    rowCount,
    sum(staged, ({ rows }) => rows),
    filtered,
    typed.rejects.length,
  );
  account.pieces = account.pieces.concat(staged);
  account.filtered += filtered;
  account.outOfScope += outOfScope;
}

function assertFewRejects({ rejects }: Account, { spec: { maxRejects } }: Workplace): void {
  if (rejects.length > maxRejects) throw tooManyRejects(rejects.length, maxRejects, rejects);
}

function assertAccounted(read: number, written: number, filtered: number, rejected: number): void {
  if (read === written + filtered + rejected) return;
  const [a, b, c, d] = [read, written, filtered, rejected].map(formatNumber);
  throw new ParquetryError(
    `the rows do not add up: ${a} were read, but ${b} written, ${c} filtered out and ${d} rejected.`,
  );
}

async function settle({ rejects, warnings, ...account }: Account, place: Workplace): Promise<Extracted> {
  return {
    ...account,
    warnings: [...warnings.values()],
    rejected: rejects.length,
    firstRejects: rejects
      .slice(0, REJECTS_SHOWN)
      .map((reject) => ({ ...reject, raw: reject.raw?.slice(0, SHOWN_LENGTH + 1) })),
    rejectsFile: rejects.length > 0 ? await stageRejects(place, rejects) : undefined,
    refused: rejects.flatMap(({ file, isWholeFile }) => (isWholeFile && file) || []),
  };
}
