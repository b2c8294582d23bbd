import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { removePath } from '../folders.js';
import { isS3Url } from '../s3/location.js';
import { folderStaging } from './folder.js';
import type { Staging } from './staging.js';

/** Staging on S3 keeps its local copies in `copies`, which is the caller's to remove. */
export async function openStaging(location: string, copies: string): Promise<Staging> {
  if (!isS3Url(location)) return folderStaging(location);
  return (await import('./s3.js')).s3Staging(location, folderStaging(copies));
}

/** Opens staging for one piece of work, and leaves no local copy in `temporary` afterwards. */
export async function withStaging<T>(
  location: string,
  temporary: string,
  work: (staging: Staging) => Promise<T>,
): Promise<T> {
  if (isS3Url(location)) await mkdir(temporary, { recursive: true, mode: 0o700 });
  const copies = join(temporary, randomUUID());
  try {
    return await work(await openStaging(location, copies));
  } finally {
    await removePath(copies);
  }
}
