import { assertChecksHold } from '../../table/checks.js';
import type { TableChange } from '../../table/commit.js';
import { keyedFiles, totals } from '../../table/manifest.js';
import type { Build } from '../building/build-files.js';
import type { JobContext } from '../context.js';
import type { Upload } from './plan-upload.js';
import { stageRemoteFiles } from './uploaded-table.js';

export async function runChecks(
  context: JobContext,
  { outside, kept: keptPartitions, rewritten, written: { rows } }: Build,
  { manifest, added }: TableChange,
  upload: Upload | undefined,
): Promise<void> {
  const { job, target, staging, engine, upload: store, sample } = context;
  const key = job.checks.unique?.map((name) => name.toLowerCase());
  // A key that includes the partition columns cannot repeat across partitions.
  const needsOutside = key && !manifest.partitionBy.every((name) => key.includes(name.toLowerCase()));
  const kept = keyedFiles(manifest, needsOutside && !upload ? [...keptPartitions, ...outside] : keptPartitions).map(
    (file) => rewritten.get(file.key) ?? target.final.path(file.key),
  );
  const onS3 = needsOutside && upload ? keyedFiles(manifest, upload.outside) : [];
  const uploaded = new Map(upload?.added.map((file) => [file.key, file.path]));
  const staged = store
    ? await stageRemoteFiles(
        context,
        store,
        onS3.filter((file) => !uploaded.has(file.key)),
      )
    : [];
  const fromS3 = [
    ...onS3.flatMap((file) => uploaded.get(file.key) ?? []),
    ...(await Promise.all(staged.map(staging.fetch))),
  ];
  await assertChecksHold(engine, sample ? { ...job.checks, min_rows: undefined } : job.checks, manifest, {
    written: added.flatMap((file) => (rewritten.has(file.key) ? [] : file.path)),
    kept: [...kept, ...fromS3],
    rows: rows + totals(keptPartitions).rows,
  });
}
