import { join } from 'node:path';
import type { Extracted, ExtractTask, Misfitted } from '../bus/messages.js';
import { loadSource } from '../sources/index.js';
import { REJECTS_SHOWN, SHOWN_LENGTH, tooManyRejects } from '../sources/rejects.js';
import { type Batch, Misfit, Outgrown, type ReadContext, type Reject } from '../sources/source.js';
import { sha256OfFile } from '../storage/files.js';
import type { StagedFile } from '../storage/staging.js';
import { ParquetryError, toFault } from '../support/errors.js';
import { formatNumber, MEGABYTE } from '../support/format.js';
import { mapConcurrently, sum } from '../support/lists.js';
import type { Warning } from '../support/warnings.js';
import { storedPartitionValue } from '../table/hive.js';
import { fetchTable } from '../table/layout.js';
import { loadLookups } from '../table/lookups.js';
import { shapedQuery } from '../table/shape.js';
import { type WrittenFile, writeFile, writePartitions } from '../table/write.js';
import { MISFIT_SIGNAL, Typing } from './typing.js';
import { collectGarbage, PARALLEL_TRANSFERS, stagePiece, uniqueKey, type Workplace } from './workplace.js';

const MAX_BATCH_BYTES = 128 * MEGABYTE;
const MAX_BATCH_ROWS = 2_000_000;

/** The memory that one value takes while its batch is sorted into partitions and written. */
const SORTED_CELL_BYTES = 120;

/** A sample should not wait for a whole batch to arrive. */
const SAMPLE_BATCH_BYTES = 16 * MEGABYTE;

/** Reads one chunk of the source into staged pieces, and accounts for every record. */
export function extract(
  task: ExtractTask,
  place: Workplace,
  onProgress: (records: number) => void,
): Promise<Extracted | Misfitted> {
  return extractBatches(task, place, onProgress).catch((error: unknown) => {
    if (error instanceof Outgrown) return { outcome: 'misfitted', columns: [], seen: error.columns };
    if (error instanceof Misfit) return { outcome: 'misfitted', columns: [{ ...error, needs: [] }] };
    throw error;
  });
}

async function extractBatches(
  { work, limit }: ExtractTask,
  place: Workplace,
  onProgress: (records: number) => void,
): Promise<Extracted | Misfitted> {
  const { spec, engine, scratch, staging } = place;
  const source = await loadSource(spec.source.type);
  const decode = await source.decoder(spec.source.shared);
  const tables = await Promise.all(spec.tables.map((table) => fetchTable(staging, table)));
  const narrowLookups = await loadLookups(engine, spec.shape.lookups, tables);

  const result: Extracted = {
    outcome: 'extracted',
    records: 0,
    filtered: 0,
    outOfScope: 0,
    rejected: 0,
    firstRejects: [],
    refused: [],
    pieces: [],
    nulled: 0,
    warnings: [],
  };
  let rejects: Reject[] = [];
  const reportTotal = (rows: number): void => {
    result.total = rows;
  };
  const warnings = new Map<string, Warning>();
  const context = {
    engine,
    scratch,
    staging,
    columns: spec.columns,
    declared: spec.columns.flatMap(({ name, declared }) => (declared ? name.toLowerCase() : [])),
    tables,
    // A sample is the first records, and grouping would reorder them.
    groupBy: limit ? [] : spec.groupBy,
    limits: batchLimits(place, limit),
    reportTotal,
    warn: (warning: Warning): void => void warnings.set(JSON.stringify(warning), warning),
  };
  for await (const whole of source.read(spec.source.shared, work, context)) {
    collectGarbage();
    const batch = limit ? firstRows(whole, limit - result.records) : whole;
    const typing = new Typing(spec.columns, decode, batch);
    const malformed = batch.rejects ?? [];
    let misfits: Reject[] = [];
    await narrowLookups(typing.query('keep'));
    let written = await writeBatch(place, batch, typing.query('stop')).catch((error: unknown) => {
      if (!toFault(error).message.includes(MISFIT_SIGNAL)) throw error;
    });
    if (!written) {
      const columns = await typing.tooNarrow(engine);
      if (columns.length > 0) return { outcome: 'misfitted', columns };
      misfits = await typing.rejects(engine, spec.maxRejects + REJECTS_SHOWN);
    }
    rejects = rejects.concat(malformed, misfits);
    if (rejects.length > spec.maxRejects) throw tooManyRejects(rejects.length, spec.maxRejects, rejects);
    written ??= await writeBatch(place, batch, typing.query('skip'));

    const rows = await stagePieces(place, written.files, result);
    assertAccounted(batch.rows, rows, written.filtered, misfits.length);
    result.filtered += written.filtered;
    result.outOfScope += written.outOfScope;
    result.records += batch.rows + malformed.length;
    onProgress(result.records);
    if (limit && result.records >= limit) break;
  }
  const firstRejects = rejects
    .slice(0, REJECTS_SHOWN)
    .map((reject) => ({ ...reject, raw: reject.raw?.slice(0, SHOWN_LENGTH + 1) }));
  const rejectsFile = rejects.length > 0 ? await stageRejects(place, rejects) : undefined;
  const refused = rejects.flatMap(({ file, isWholeFile }) => (isWholeFile && file) || []);
  return { ...result, warnings: [...warnings.values()], rejected: rejects.length, firstRejects, rejectsFile, refused };
}

function batchLimits({ spec, memory }: Workplace, records: number | undefined): ReadContext['limits'] {
  const { columns, partitionBy } = spec.layout;
  const sorted = Math.floor(memory / (columns.length * SORTED_CELL_BYTES));
  return {
    bytes: Math.min(records ? SAMPLE_BATCH_BYTES : MAX_BATCH_BYTES, Math.floor(memory / 5)),
    rows: Math.min(partitionBy.length > 0 ? sorted : MAX_BATCH_ROWS, records ?? MAX_BATCH_ROWS, MAX_BATCH_ROWS),
    records,
  };
}

function firstRows(batch: Batch, rows: number): Batch {
  return batch.rows <= rows ? batch : { ...batch, rows, relation: `(FROM ${batch.relation} LIMIT ${rows})` };
}

/** One pass over the batch. Sequences count the rows that conditions drop on the way. */
async function writeBatch(
  { spec, engine, scratch }: Workplace,
  batch: Batch,
  typedRows: string,
): Promise<{ files: WrittenFile[]; filtered: number; outOfScope: number }> {
  const keep = (condition: string, counter = 'filtered'): string =>
    `CASE WHEN ${condition} THEN true ELSE nextval('${counter}') < 0 END`;
  const shaped = shapedQuery(typedRows, spec.shape, keep);
  const query = async (): Promise<string> => {
    await engine.run('CREATE OR REPLACE TEMP SEQUENCE filtered; CREATE OR REPLACE TEMP SEQUENCE outside');
    return spec.scope ? `SELECT * FROM (${shaped}) WHERE ${keep(spec.scope, 'outside')}` : shaped;
  };
  const files = await writePartitions(engine, { query, grouped: batch.grouped ?? false }, spec.layout, scratch);
  const outOfScope = await engine.count("SELECT nextval('outside') - 1");
  return { files, outOfScope, filtered: outOfScope + (await engine.count("SELECT nextval('filtered') - 1")) };
}

/** Adds the files to the result, and gives their rows as their footers state them. */
async function stagePieces(place: Workplace, files: readonly WrittenFile[], result: Extracted): Promise<number> {
  const staged = await mapConcurrently(files, PARALLEL_TRANSFERS, async ({ path, values }) => {
    const piece = await stagePiece(place, path, values.map(storedPartitionValue));
    if (values.some((value, level) => value !== piece.values[level])) result.nulled += piece.rows;
    return piece;
  });
  const pieces = staged.filter(({ rows }) => rows > 0);
  result.pieces = result.pieces.concat(pieces);
  return sum(pieces, ({ rows }) => rows);
}

function assertAccounted(read: number, written: number, filtered: number, rejected: number): void {
  if (read === written + filtered + rejected) return;
  const [a, b, c, d] = [read, written, filtered, rejected].map(formatNumber);
  throw new ParquetryError(
    `the rows do not add up: ${a} were read, but ${b} written, ${c} filtered out and ${d} rejected. ` +
      'Check that "lookups", "filter" and "select" give one result for each row, and the same one each time.',
  );
}

async function stageRejects(place: Workplace, rejects: readonly Reject[]): Promise<StagedFile> {
  const { engine, scratch, staging } = place;
  await engine.run('CREATE TABLE __parquetry_rejects (file VARCHAR, line VARCHAR, raw VARCHAR, reason VARCHAR)');
  await engine.append(
    '__parquetry_rejects',
    rejects.map(({ file, line, raw, reason }) => [file, line?.toString(), raw, reason]),
  );
  const [path, key] = [join(scratch, 'rejects.parquet'), uniqueKey(place, '_rejects/')];
  await writeFile(engine, 'SELECT * REPLACE (CAST(line AS BIGINT) AS line) FROM __parquetry_rejects', 4, path);
  await staging.put(path, key);
  return { key, sha256: await sha256OfFile(path) };
}
