import { inputsOf, type Repartitioned, type WantedFile } from '../../bus/messages.js';
import type { Column } from '../../columns/types/stored-types.js';
import { assertIntact } from '../../storage/staging/staging.js';
import { MEGABYTE } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { readsRows } from '../../table/checks.js';
import type { AddedFile } from '../../table/commit.js';
import { formatOf } from '../../table/formats.js';
import type { Layout } from '../../table/layout.js';
import { fileKey, type Partition, type TableFile } from '../../table/manifest.js';
import type { JobContext } from '../context.js';
import type { StagedSpec } from '../planning/job-schema.js';
import { inParallel, runOnExecutor } from '../scheduling/run-task.js';

/** Several tasks a worker even out their lengths, but each should be worth starting. */
const TASKS_PER_WORKER = 4;
const MIN_TASK_BYTES = 4 * MEGABYTE;
/** Opening a piece costs about as much as this many bytes of it. */
const PIECE_OVERHEAD = 64 * 1024;

/** A file that a task has made. It is staged under `key`, or held on S3, or both. */
export type MadeFile = Repartitioned['files'][number] & {
  name: string;
  /** Its key in the table, and that of the published file whose place it takes. */
  tableKey: string;
  replaces?: string | undefined;
};

export type Order = WantedFile & Pick<MadeFile, 'name' | 'replaces'> & Pick<Partition, 'folder'>;

/** Has executors make these files, and gives them in the same order. The tasks' names start with `id`. */
export async function makeFiles(
  context: JobContext,
  spec: StagedSpec,
  orders: readonly Order[],
  { id, from }: { id: string; from?: Column[] },
): Promise<MadeFile[]> {
  const { job, home, staging, isUploadOnly } = context;
  const table = { ...spec.spec.layout, table: job.name };
  const files = orders.map(({ name, replaces: _, folder, ...file }) => ({
    ...file,
    uploadAs: isUploadOnly ? `${home.location}/${fileKey(table, { ...file, folder }, name)}` : undefined,
  }));
  const weigh = (file: WantedFile): number => sum(inputsOf(file), ({ bytes }) => bytes + PIECE_OVERHEAD);
  const size = Math.max(MIN_TASK_BYTES, sum(files, weigh) / (context.bus.capacity * TASKS_PER_WORKER));
  const stagesAll = from !== undefined || readsRows(job.checks);
  const task = { kind: 'repartition', staging: staging.location, spec: spec.sent, from, stagesAll } as const;
  const results = await inParallel(context, pack(files, size, weigh), async (share, index, inner) => {
    const finished = share.flatMap((file) => finishedFile(file, spec));
    if (finished.length < share.length)
      return runOnExecutor(inner, { ...task, id: `${id}-${index + 1}`, files: share }, spec);
    await assertIntact(staging, finished);
    return { files: finished };
  });
  return results
    .flatMap((result) => result.files)
    .map((made, index) => {
      const order = at(orders, index);
      return { ...made, name: order.name, tableKey: fileKey(table, order, order.name), replaces: order.replaces };
    });
}

/** The file, if its extract task has already made it. */
function finishedFile(file: WantedFile, { sent }: StagedSpec): Repartitioned['files'] {
  const [piece, ...others] = 'pieces' in file ? file.pieces : [];
  if (piece?.finished?.specKey !== sent.key || others.length > 0 || piece.without || file.uploadAs) return [];
  return [{ ...piece, sha256: piece.finished.sha256, cursor: piece.finished.cursor }];
}

/** The name of a file that takes the place of this one. */
export function successorName(layout: Layout, { name }: TableFile): string {
  const format = formatOf(layout);
  return format.keepsOldFiles ? at(format.fileNames(1, []), 0) : name;
}

/** What the manifest keeps of a file. */
export function entryOf({ job }: JobContext, { name, rows, bytes, sha256, hash, cursor }: MadeFile): TableFile {
  return { name, rows, bytes, sha256, hash: job.mode === 'replace' ? undefined : hash, cursor };
}

/** The file as a commit takes it. */
export async function toAdded(
  { staging }: JobContext,
  { tableKey, key, receipt, crc, seal }: MadeFile,
): Promise<AddedFile> {
  return receipt
    ? { key: tableKey, receipt }
    : { key: tableKey, path: await staging.fetch(key), checksum: { crc, seal } };
}
