import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { errorCode } from '../support/errors.js';

/** A local file that a job's tasks open, and so every executor must have. */
export interface NeededFile {
  /** Any one of these will do. */
  paths: string[];
  /** The driver's copy, where an executor's must be the same. */
  like?: { bytes: number; modified: number };
  remedy: string;
}

export const SHARE_REMEDY = 'Mount it at the same path on every host.';

/** Why this host cannot use the file, if it cannot. */
export async function unmetNeed({ paths, like, remedy }: NeededFile): Promise<string | undefined> {
  let cause = 'is missing';
  for (const path of paths) {
    try {
      await access(path, constants.R_OK);
      const { size, mtimeMs } = await stat(path);
      if (!like || (size === like.bytes && mtimeMs === like.modified)) return undefined;
      cause = "differs from the driver's in size or time";
    } catch (error) {
      if (errorCode(error) === 'EACCES') cause = 'may not be read';
    }
  }
  return `${paths.join(' or ')} ${cause}. ${remedy}`;
}
