import { join } from 'node:path';
import { linkOrCopy } from '../storage/files.js';
import { counted } from '../support/format.js';
import { at } from '../support/lists.js';
import { retry } from '../support/retry.js';
import { assertChecksHold } from '../table/checks.js';
import type { Layout } from '../table/layout.js';
import { FORMAT_VERSION, fileKeys, keyedFiles, type Manifest, type Totals, totals } from '../table/manifest.js';
import { publish } from '../table/publish.js';
import type { JobContext } from './context.js';
import { assertFitsBeside, assertKeysStayApart, readStanding } from './destination.js';
import { type Extraction, extractJob } from './extraction.js';
import { stageInputs } from './inputs.js';
import { repartitionJob } from './repartition.js';

/** Takes one job from its source to its published table. The caller holds the table's lock. */
export async function runJob(context: JobContext, reads: readonly string[]): Promise<Totals & { rejected: number }> {
  const { job, run, target, staging, engine, turns, signal, emit } = context;
  const standing = await readStanding(context);
  const tables = await stageInputs(context, reads);
  const vet = (layout: Layout): void => assertFitsBeside(standing, layout);

  const { extraction, built } = await retry(
    { on: 'stale', signal, onRetry: ({ message }, attempt) => emit({ event: 'job:retry', attempt, message }) },
    async () => {
      const extraction = await turns.job(() => extractJob(context, tables, vet));
      vet(extraction.spec.spec.layout);
      emit({ event: 'job:stage', stage: 'repartition' });
      return { extraction, built: await repartitionJob(context, extraction) };
    },
  );
  for (const message of extraction.warnings) emit({ event: 'job:warning', message });

  const { layout } = extraction.spec.spec;
  const written = built.map(({ partition }) => partition);
  const partitions = [...standing.kept, ...written].sort((one, other) =>
    `${one.values}` < `${other.values}` ? -1 : 1,
  );
  const manifest: Manifest = {
    format: FORMAT_VERSION,
    table: job.name,
    run,
    publishedAt: new Date().toISOString(),
    ...layout,
    partitions,
  };
  const paths = await Promise.all(built.flatMap(({ keys }) => keys).map((key) => staging.fetch(key)));

  emit({ event: 'job:stage', stage: 'check' });
  const kept = keyedFiles(manifest, standing.kept).map(({ key }) => target.final.path(key));
  await assertChecksHold(engine, job.checks, layout, { written: paths, kept, rows: totals(written).rows });
  const keys = new Set(fileKeys(manifest));
  const stale = (standing.manifest ? fileKeys(standing.manifest) : []).filter((key) => !keys.has(key));
  assertKeysStayApart(target, [...keys, ...stale]);
  await keepRejects(context, extraction);

  signal.throwIfAborted();
  emit({ event: 'job:stage', stage: 'publish' });
  const added = keyedFiles(manifest, written).map(({ key }, index) => ({ key, path: at(paths, index) }));
  await publish(target.final, { manifest, added, stale });
  return { ...totals(written), rejected: extraction.rejected };
}

async function keepRejects(
  { job, run, target, staging, emit }: JobContext,
  { rejected, rejectsKeys }: Extraction,
): Promise<void> {
  if (rejected === 0) return;
  const folder = join(target.rejects, job.name, run);
  for (const [index, key] of rejectsKeys.entries()) {
    await linkOrCopy(await staging.fetch(key), join(folder, `part-${index}.parquet`));
  }
  emit({ event: 'job:warning', message: `set ${counted(rejected, 'bad record')} aside in ${folder}.` });
}
