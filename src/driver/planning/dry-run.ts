import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { JobSpec } from '../../bus/messages.js';
import type { JobFile } from '../../jobs/job-file.js';
import type { SourcePlan } from '../../sources/plan.js';
import { Engine, withEngine } from '../../sql/engine.js';
import { openStaging } from '../../storage/staging/open.js';
import { openTarget, type Target } from '../../storage/target.js';
import { ParquetryError, toFault } from '../../support/errors.js';
import { mergeWarnings } from '../../support/warnings.js';
import { findTable } from '../../table/catalog.js';
import { withQuery } from '../../table/formats.js';
import type { TableFiles } from '../../table/layout.js';
import { layoutOf } from '../../table/layout.js';
import { readManifest } from '../../table/manifest.js';
import { REJECTS, REJECTS_LAYOUT } from '../../table/rejects.js';
import { modeOf } from '../modes/index.js';
import type { RunOptions } from '../options.js';
import { shareResources } from '../scheduling/resources.js';
import { orderJobs } from './order-jobs.js';
import { planSource } from './plan-source.js';
import { settleSpec, specWarnings } from './settle-spec.js';

export type JobPlan =
  { name: string; error: string } | { name: string; spec: JobSpec; source: SourcePlan; warnings: string[] };

/** Plans each job as a run would, but reads no rows and leaves the target alone. */
export async function planJobs(file: JobFile, options: RunOptions): Promise<JobPlan[]> {
  const { workers } = shareResources(options);
  const target = openTarget(options.target);
  const scratch = await mkdtemp(join(tmpdir(), 'parquetry-plan-'));
  const plans: JobPlan[] = [];
  const { signal } = new AbortController();
  try {
    await withEngine(Engine.open(), async (engine) => {
      for (const { job, reads } of await orderJobs(file, options.only, engine)) {
        try {
          const tables = await Promise.all(reads.map((name) => emptyTable(name, plans, target).then(withQuery)));
          const source = await planSource(job, {
            engine,
            staging: await openStaging(join(scratch, 'staging'), scratch),
            files: { target: { ...target, cache: join(scratch, 'cache') }, isDryRun: true },
            database: { connections: file.connections },
            tables,
            workers,
            signal,
          });
          await source.close?.();
          const spec = await settleSpec(job, source, tables, engine);
          modeOf(job).assertFits?.(job, spec);
          plans.push({
            name: job.name,
            spec,
            source,
            warnings: mergeWarnings([...source.warnings, ...(await specWarnings(job, spec))]),
          });
        } catch (error) {
          plans.push({ name: job.name, error: toFault(error).message });
        }
      }
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  return plans;
}

/** The columns of another table, as just planned or else as published. */
async function emptyTable(name: string, plans: readonly JobPlan[], target: Target): Promise<TableFiles> {
  if (name === REJECTS) return { name, ...REJECTS_LAYOUT, files: [] };
  const plan = plans.find((earlier) => earlier.name.toLowerCase() === name);
  const layout = plan
    ? 'spec' in plan && plan.spec.layout
    : await readManifest(target.final, await findTable(target, name));
  if (!layout) throw new ParquetryError(`it reads "${name}", which could not be planned.`);
  return { name, ...layoutOf(layout), files: [] };
}
