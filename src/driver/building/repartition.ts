import { inputsOf, type Piece, type Repartitioned, type WantedFile } from '../../bus/messages.js';
import type { Column } from '../../columns/types/stored-types.js';
import type { Checksum } from '../../storage/checksum.js';
import { MEGABYTE } from '../../support/format.js';
import { at, groupBy, pack, sum } from '../../support/lists.js';
import { digestOf } from '../../table/digest.js';
import type { TableFormat } from '../../table/format.js';
import { formatOf } from '../../table/formats.js';
import { MAX_FILE_ROWS } from '../../table/limits.js';
import type { Partition, TableFile } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import type { StagedSpec } from '../planning/job-schema.js';
import { inParallel, runOnExecutor } from '../scheduling/run-task.js';
import type { Extraction } from './extract.js';

/** A piece of this size is a good file as it is, which spares copying it. */
const GOOD_FILE_BYTES = 32 * MEGABYTE;

/** Several tasks a worker even out their lengths, but each should be worth starting. */
const TASKS_PER_WORKER = 4;
const MIN_TASK_BYTES = 4 * MEGABYTE;

/** Opening a piece costs about as much as this many bytes of it. */
const PIECE_OVERHEAD = 64 * 1024;

/** A partition for the manifest, and its new files with their staging keys. */
export interface BuiltPartition {
  partition: Partition;
  files: { file: TableFile; key: string; checksum: Checksum }[];
}

/** Has the accepted pieces of each partition joined into files, which follow any that it has in `loaded`. */
export async function repartitionJob(
  context: JobContext,
  { spec, pieces }: Extraction,
  loaded: readonly Partition[],
): Promise<BuiltPartition[]> {
  const files: WantedFile[] = byPartition(pieces).flatMap((group) =>
    pack(group, MAX_FILE_ROWS, ({ rows, bytes }) => (bytes >= GOOD_FILE_BYTES ? MAX_FILE_ROWS : rows)).map((part) => ({
      values: at(part, 0).values,
      pieces: part,
    })),
  );
  // With no folders to show, an empty table keeps its schema in a file of no rows.
  if (files.length + loaded.length === 0 && spec.spec.layout.partitionBy.length === 0)
    files.push({ values: [], pieces: [] });

  const made = await makeFiles(context, spec, files);
  const earlier = new Map(loaded.map((partition) => [JSON.stringify(partition.values), partition]));
  return byPartition(made).map((group) =>
    toPartition(context, formatOf(spec.spec.layout), group, earlier.get(JSON.stringify(at(group, 0).values))),
  );
}

/** Has executors make these files, and gives them in the same order. The tasks' names start with `id`. */
export async function makeFiles(
  context: JobContext,
  spec: StagedSpec,
  files: WantedFile[],
  { id, from }: { id: string; from?: Column[] } = { id: 'repartition' },
): Promise<Repartitioned['files']> {
  const weigh = (file: WantedFile): number => sum(inputsOf(file), ({ bytes }) => bytes + PIECE_OVERHEAD);
  const size = Math.max(MIN_TASK_BYTES, sum(files, weigh) / (context.bus.capacity * TASKS_PER_WORKER));
  const results = await inParallel(context, pack(files, size, weigh), (share, index, inner) =>
    runOnExecutor(
      inner,
      {
        kind: 'repartition',
        id: `${id}-${index + 1}`,
        staging: context.staging.location,
        spec: spec.key,
        files: share,
        from,
      },
      spec,
    ),
  );
  return results.flatMap((result) => result.files);
}

function byPartition<T extends Piece>(pieces: readonly T[]): T[][] {
  return [...groupBy(pieces, ({ values }) => JSON.stringify(values)).values()];
}

function toPartition(
  { job }: JobContext,
  format: TableFormat,
  made: Repartitioned['files'],
  earlier: Partition | undefined,
): BuiltPartition {
  const old = earlier?.files ?? [];
  const names = format.fileNames(
    made.length,
    old.map(({ name }) => name),
  );
  const files = made.map(({ key, rows, bytes, sha256, hash, crc, seal }, index) => ({
    key,
    checksum: { crc, seal },
    file: { name: at(names, index), rows, bytes, sha256, hash: job.mode === 'replace' ? undefined : hash },
  }));
  const digest = digestOf(
    made.map(({ hash }) => hash),
    earlier?.digest,
  );
  return {
    partition: { values: at(made, 0).values, digest, files: [...old, ...files.map(({ file }) => file)] },
    files,
  };
}
