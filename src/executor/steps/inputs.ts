import { randomUUID } from 'node:crypto';
import type { StagedWork } from '../../bus/messages.js';
import type { FileOptions, PlanContext } from '../../sources/context.js';
import { downloadHere, hashInput } from '../../sources/files/transfers.js';
import type { Downloaded, Gathered, WantedDownload } from '../../sources/gathered.js';
import { loadSource } from '../../sources/load.js';
import { type SourcePlan, versionOfWork, workOf } from '../../sources/plan.js';
import type { InputFile } from '../../storage/inputs/input.js';
import { putJson } from '../../storage/staging/staging.js';
import { openTarget } from '../../storage/target.js';
import { mapConcurrently, PARALLEL_FILES } from '../../support/lists.js';
import { LongList } from '../../support/long-list.js';
import type { StepContext } from '../context.js';

export function downloadFiles(
  { staging, scratch, signal }: StepContext,
  wanted: WantedDownload[],
): Promise<Downloaded[]> {
  return downloadHere(wanted, staging, { cache: scratch, owner: 'task', signal });
}

export function hashFiles({ staging }: StepContext, files: InputFile[]): Promise<string[]> {
  return mapConcurrently(files, PARALLEL_FILES, (file) => hashInput(file, staging));
}

export interface FilePlanning {
  settings: { type: string };
  planning: Pick<PlanContext, 'declared' | 'earlier' | 'infersFromAll' | 'workers'>;
  options: Pick<FileOptions, 'job' | 'loadedRows' | 'cutsExactly' | 'keepsRejects'>;
  found: Pick<Gathered, 'version' | 'hasLoaded'> & { files: ReturnType<LongList<InputFile>['toPlain']> };
  isAppend: boolean;
}

/** `unread` has the paths of the files that the job chose nothing in. */
export type FilePlan = Omit<SourcePlan<unknown, StagedWork>, 'loaded' | 'close'> & { unread: string[] };

/** Plans a source whose files the driver has found. It looks into them, cuts them up, and stages each chunk's work. */
export async function planFiles(
  { engine, staging, scratch, signal }: StepContext,
  { settings, planning, options, found, isAppend }: FilePlanning,
): Promise<FilePlan> {
  let unread: string[] = [];
  const noteUnread: Gathered['loaded'] = (_, paths = new Set()) => {
    unread = [...paths];
    return [];
  };
  const gathered = { ...found, files: LongList.fromPlain(found.files), loaded: isAppend ? noteUnread : undefined };
  const files = { ...options, gathered, target: openTarget(scratch), valuesOf: async () => [] };
  const context = { ...planning, engine, staging, signal, tables: [], files, database: { connections: {}, hints: [] } };
  const { loaded, close, ...plan } = await (await loadSource(settings.type)).plan(settings, context);
  try {
    const chunks = await mapConcurrently(plan.chunks, PARALLEL_FILES, async (chunk) => {
      const [work, key] = [await workOf(chunk), `_work/${randomUUID()}.json`];
      await putJson(staging, key, work);
      return { ...chunk, work: { stagedWork: { key, version: versionOfWork(work) } } };
    });
    loaded?.(new Set());
    return { ...plan, chunks, unread };
  } finally {
    await close?.();
  }
}
