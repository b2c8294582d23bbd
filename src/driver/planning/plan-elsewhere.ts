import type { PlanContext } from '../../sources/context.js';
import { gatherFiles } from '../../sources/files/gather.js';
import type { LocationSettings } from '../../sources/files/settings.js';
import type { Gathered, Transfers } from '../../sources/gathered.js';
import type { Source } from '../../sources/source.js';
import { httpRemote } from '../../storage/inputs/http.js';
import { type InputFile, needsOf } from '../../storage/inputs/input.js';
import { MEGABYTE } from '../../support/format.js';
import { pack, sum } from '../../support/lists.js';
import { LongList } from '../../support/long-list.js';
import type { Warning } from '../../support/warnings.js';
import type { JobContext } from '../context.js';
import { inParallel, runStep, stepOnExecutor } from '../scheduling/run-task.js';

/** What one task downloads, and what one hashes. */
const DOWNLOADS = 16;
const HASHED = { bytes: 1024 * MEGABYTE, files: 1000 };

/** Below this, the driver hashes the files itself, which is quicker than handing them out. */
const HASHED_HERE_BYTES = 64 * MEGABYTE;

/** An append hashes all its new files before it reads any, so executors share that work. */
export async function hashNewFiles(context: JobContext, files: InputFile[]): Promise<string[]> {
  const total = sum(files, ({ bytes }) => bytes);
  const isWorthSharing = total >= HASHED_HERE_BYTES && files.length > 1 && context.bus.capacity > 1;
  if (!isWorthSharing && !context.isUploadOnly) return runStep(context, 'hashFiles', files);
  await assertReach(context, files);
  const most = Math.min(HASHED.bytes, Math.max(HASHED_HERE_BYTES, total) / context.bus.capacity);
  const shares = pack(files, most, ({ bytes }) => Math.max(bytes, most / HASHED.files));
  return (await inParallel(context, shares, (share, _, inner) => stepOnExecutor(inner, 'hashFiles', share))).flat();
}

async function assertReach({ bus, staging, signal }: JobContext, files: Iterable<InputFile>): Promise<void> {
  const needs = needsOf(files);
  if (needs.length > 0) await bus.assertReach?.(needs, { staging, signal });
}

/** Plans a source of files under --upload-only. The driver lists them, and executors do all that reads them. */
export function planningOnExecutors(context: JobContext): Source['plan'] {
  const downloadElsewhere: Transfers['download'] = async (wanted) => {
    const shares = pack(wanted, Math.min(DOWNLOADS, Math.ceil(wanted.length / context.bus.capacity)), () => 1);
    return (await inParallel(context, shares, (share, _, inner) => runStep(inner, 'downloadFiles', share))).flat();
  };
  const warnings: Warning[] = [];
  let gathered: Gathered | undefined;

  return async (given, planning: PlanContext) => {
    const settings = given as LocationSettings & { type: string };
    const { declared, earlier, infersFromAll, workers, files: options } = planning;
    const { job, loadedRows, cutsExactly, keepsRejects } = options;
    gathered ??= await gatherFiles(settings, { ...planning, files: { ...options, downloadElsewhere } }, (one) =>
      warnings.push(one),
    );
    const { files, version, hasLoaded, loaded } = gathered;
    await assertReach(context, files);
    // A URL may hold a secret.
    const path = settings.path.map((location) => (/^http/i.test(location) ? httpRemote(location).label : location));
    const { unread, ...plan } = await runStep(context, 'planFiles', {
      settings: { ...settings, ...{ path, urls: undefined } },
      planning: { declared, earlier, infersFromAll, workers },
      options: { job, loadedRows, cutsExactly, keepsRejects },
      found: { version, hasLoaded, files: LongList.from(files).toPlain() },
      isAppend: loaded !== undefined,
    });
    return {
      ...plan,
      warnings: [...warnings, ...plan.warnings],
      loaded: loaded && ((refused) => loaded(refused, new Set(unread))),
    };
  };
}
