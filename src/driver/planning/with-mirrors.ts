import type { JobFile } from '../../jobs/job-file.js';
import type { RunContext } from '../context.js';
import type { Mirrored } from './find-mirrors.js';

/** Runs `work` on a job file whose mirrors have become jobs. No database is asked if `only` names none of its tables. */
export async function withMirrors<T>(
  file: JobFile,
  only: readonly string[] | undefined,
  context: Pick<RunContext, 'engine' | 'signal' | 'target' | 'upload'>,
  work: (mirrored: Mirrored) => Promise<T>,
): Promise<T> {
  const own = [...file.tables, ...Object.keys({ ...file.models, ...file.views })];
  if (file.mirrors.length === 0 || only?.every((name) => own.includes(name)))
    return work({ file, instants: new Map(), warnings: [], close: async () => undefined });
  const mirrored = await (await import('./find-mirrors.js')).findMirrors(file, context);
  return work(mirrored).finally(() => mirrored.close());
}
