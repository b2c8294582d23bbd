import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Thinned } from '../../../bus/messages.js';
import { rowHashSql } from '../../../sql/read-back.js';
import { sha256OfFile } from '../../../storage/files.js';
import { seal } from '../../../storage/seal.js';
import { fetchIntact } from '../../../storage/staging/staging.js';
import { counted } from '../../../support/format.js';
import { at, mapConcurrently, sum } from '../../../support/lists.js';
import { quoteName, quoteText } from '../../../support/quoting.js';
import type { Layout } from '../../../table/layout.js';
import { keyedFiles, type Manifest } from '../../../table/manifest.js';
import { fileOf, type NumberedFile, placedRows, ROW_PLACE } from '../../../table/places.js';
import type { Evolved } from '../../building/evolve-schema.js';
import type { Extraction } from '../../building/extract.js';
import type { JobContext } from '../../context.js';
import type { Emptiness } from '../../publishing/wipe-guard.js';
import { censusBound, lateRowsWarning } from '../cursor-checks.js';
import type { Choice } from '../mode.js';
import { type MergeColumns, mergeColumns } from './columns.js';
import { latestRows } from './latest-rows.js';
import { keyNames, loadedKeys, PARALLEL_FILES, sourceKeys } from './relations.js';

/**
 * Decides which new rows are written and which loaded ones leave. It reads only keys and cursors, and whole rows only
 * where both are equal. DuckDB spills what does not fit in memory. `isWhole` says that the source was read from its start.
 */
export async function chooseChanges(
  context: JobContext,
  extraction: Extraction,
  manifest: Manifest | undefined,
  kept: Evolved,
  isWhole: boolean,
): Promise<Pick<Choice, 'extraction' | 'leaving'>> {
  const { job, engine, target } = context;
  const { spec } = extraction.spec;
  const columns = mergeColumns(job, spec);
  const names = keyNames(columns);
  const files = manifest ? keyedFiles(manifest, kept.partitions) : [];
  // Places count the new pieces first, and then the table's files.
  const firstFile = extraction.pieces.length;
  const loadedFiles = files.map(({ key }, index) => ({
    number: firstFile + index,
    path: kept.rewritten.get(key) ?? target.final.path(key),
  }));
  const loaded = loadedKeys(columns, spec.layout, loadedFiles);
  const { all, latest, superseded, warnings } = await latestRows(context, extraction, columns);

  // A database gives each row as it is now. A file may come late, with an older row than the table's.
  const isOlder =
    job.source.type === 'database' ? 'false' : 'l.version > f.version OR (f.version IS NULL AND l.version IS NOT NULL)';
  await engine.run(`CREATE OR REPLACE TEMP TABLE __parquetry_matches AS
    SELECT l.place AS old_place, f.place AS new_place, l.version AS old_version, f.version AS new_version, (${isOlder}) IS TRUE AS is_older
    FROM ${loaded} l JOIN ${latest} f USING (${names})`);
  await findEqualRows(context, extraction, columns, loadedFiles);

  const followsDeletes = job.source.type === 'database' && job.source.deletes;
  const { allKeys } = extraction;
  const present = allKeys
    ? await sourceKeys(context, columns, spec.layout, allKeys)
    : followsDeletes && isWhole && latest;
  const replaced =
    '__parquetry_matches WHERE NOT is_older AND old_place NOT IN (SELECT old_place FROM __parquetry_equal)';
  const missing = `${loaded} ANTI JOIN ${present} USING (${names}) WHERE place NOT IN (SELECT old_place FROM __parquetry_matches)`;
  await engine.run(`CREATE OR REPLACE TEMP TABLE __parquetry_leaving AS
    SELECT old_place AS place, new_place IS NULL AS is_deleted FROM ${replaced}
    UNION ALL SELECT new_place, false FROM __parquetry_matches WHERE is_older AND new_place IS NOT NULL
    UNION ALL SELECT new_place, false FROM __parquetry_equal
    ${superseded ? `UNION ALL SELECT place, false FROM ${superseded}` : ''}
    ${present ? `UNION ALL SELECT place, true FROM ${missing}` : ''}`);
  const without = await stagePlaces(context);
  const deleted = await engine.count('SELECT count(*) FROM __parquetry_leaving WHERE is_deleted');
  const older = await engine.count('SELECT count(*) FROM __parquetry_matches WHERE is_older');
  const cursorName = columns.cursor?.name;
  if (older > 0)
    warnings.push(
      `left out ${counted(older, 'change')} whose "${cursorName}" is NULL, or lower than that of the table's row.`,
    );
  const late = manifest && !isWhole ? await checkLateRows(context, extraction, columns, manifest, all) : [];
  for (const table of ['matches', 'equal', 'leaving', 'latest'])
    await engine.run(`DROP TABLE IF EXISTS __parquetry_${table}`);

  const pieces = extraction.pieces
    .map((piece, number) => ({ ...piece, without: without.get(number) }))
    .filter((piece) => piece.rows > (piece.without?.rows ?? 0));
  const leaving = new Map(
    [...without].flatMap(([number, rows]) => (number < firstFile ? [] : [[at(files, number - firstFile).key, rows]])),
  );
  const isEmptied = pieces.length === 0 && sum(files, ({ rows }) => rows) === deleted;
  return {
    leaving,
    extraction: {
      ...extraction,
      pieces,
      deleted,
      emptiedBy: causeOfLoss(extraction, isEmptied, Boolean(followsDeletes)),
      warnings: [...extraction.warnings, ...warnings, ...late],
    },
  };
}

/** A merge may well empty a partition. The wipe guard is for one that empties the table, or that cannot see all keys. */
function causeOfLoss({ emptiedBy, filtered }: Extraction, isEmptied: boolean, followsDeletes: boolean): Emptiness {
  if (emptiedBy === 'policy' && followsDeletes) return 'policy';
  return isEmptied ? (filtered > 0 ? 'filter' : 'source') : undefined;
}

/** Makes a table of the matches in which nothing has changed, so that their files can stay as they are. */
async function findEqualRows(
  { engine, staging }: JobContext,
  { spec: { spec }, pieces }: Extraction,
  { cursor }: MergeColumns,
  loadedFiles: readonly NumberedFile[],
): Promise<void> {
  const alike =
    '(FROM __parquetry_matches WHERE new_place IS NOT NULL AND old_version IS NOT DISTINCT FROM new_version)';
  const [[least, numbers] = []] = await engine.rows<[string | null, bigint[]]>(`
    SELECT CASE WHEN count(*) = count(old_version) THEN CAST(min(old_version) AS VARCHAR) END,
      list(DISTINCT ${fileOf('old_place')}) || list(DISTINCT ${fileOf('new_place')})
    FROM ${alike}`);
  const wanted = new Set(numbers?.map(Number));
  const fresh = await mapConcurrently(
    [...wanted].filter((number) => number < pieces.length),
    PARALLEL_FILES,
    async (number) => ({ number, path: await fetchIntact(staging, at(pieces, number)) }),
  );
  // Row groups whose cursors are all lower are then not read.
  const recent = cursor && least ? `${quoteName(cursor.name)} >= ${quoteText(least)}::${cursor.type}` : 'true';
  const hashes = (layout: Layout, files: readonly NumberedFile[]): string =>
    `(SELECT ${ROW_PLACE} AS place, ${rowHashSql(layout.columns)} AS hash FROM ${placedRows(layout, files)} WHERE ${recent})`;
  await engine.run(`CREATE OR REPLACE TEMP TABLE __parquetry_equal AS
    SELECT old_place, new_place FROM ${alike}
    JOIN ${hashes(
      spec.layout,
      loadedFiles.filter(({ number }) => wanted.has(number)),
    )} l ON l.place = old_place
    JOIN ${hashes(spec.layout, fresh)} f ON f.place = new_place
    WHERE l.hash = f.hash`);
}

/** Stages the places of the rows that leave, for the tasks. It gives each file's share, by the file's number. */
async function stagePlaces({ engine, staging }: JobContext): Promise<Map<number, Thinned['without']>> {
  const counts = await engine.rows<[bigint, bigint]>(
    `SELECT ${fileOf('place')}, count(*) FROM __parquetry_leaving GROUP BY ALL`,
  );
  if (counts.length === 0) return new Map();
  return staging.withScratch(async (folder) => {
    const [path, key] = [join(folder, 'places.parquet'), `_places/${randomUUID()}.parquet`];
    const sorted = `SELECT place AS ${ROW_PLACE} FROM __parquetry_leaving ORDER BY place`;
    await engine.run(`COPY (${sorted}) TO ${quoteText(path)} (FORMAT parquet, COMPRESSION zstd)`);
    const places = { key, seal: seal(path), sha256: await sha256OfFile(path) };
    await staging.put(path, key);
    return new Map(
      counts.map(([number, rows]) => [Number(number), { places, number: Number(number), rows: Number(rows) }]),
    );
  });
}

/** An update takes a row from behind the last census, unless the source keeps its older version too. */
async function checkLateRows(
  { engine }: JobContext,
  extraction: Extraction,
  { cursor }: MergeColumns,
  { append }: Manifest,
  all: string,
): Promise<string[]> {
  const { merging } = extraction;
  if (!cursor || !append?.census || !extraction.census) return [];
  const bound = censusBound(append.census, cursor);
  const read = await engine.count(`SELECT count(*) FROM ${all} WHERE version <= ${bound}`);
  const counted = await engine.count(
    `SELECT count(*) FROM __parquetry_matches WHERE old_version <= ${bound} AND ${merging?.isUnique ? 'true' : `new_version <= ${bound}`}`,
  );
  return lateRowsWarning(cursor, append.census, extraction, read - counted);
}
