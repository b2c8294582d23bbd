import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { linkOrCopy, sha256OfFile, sha256OfStream } from '../../storage/files.js';
import { codecOf, MARK_BYTES } from '../../storage/inputs/codecs/index.js';
import { type DownloadOptions, download, type Remote } from '../../storage/inputs/download.js';
import { httpRemote } from '../../storage/inputs/http.js';
import type { InputFile } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { isS3Url } from '../../storage/s3/location.js';
import type { Staging } from '../../storage/staging/staging.js';
import { fingerprint } from '../../support/hash.js';
import { mapConcurrently } from '../../support/lists.js';
import type { Downloaded, WantedDownload } from '../gathered.js';

// The parts of gathering files that read their contents. Under --upload-only, executors do them.

const PARALLEL_DOWNLOADS = 16;

export async function remoteAt(url: string): Promise<Remote> {
  return isS3Url(url) ? (await import('../../storage/inputs/s3.js')).s3Remote(url) : httpRemote(url);
}

/** Downloads go through the `cache`, into staging. */
export function downloadHere(
  wanted: readonly WantedDownload[],
  staging: Staging,
  options: Omit<DownloadOptions, 'loaded'>,
): Promise<Downloaded[]> {
  async function stage({ url, loaded }: WantedDownload, scratch: string): Promise<Downloaded> {
    options.signal.throwIfAborted();
    const result = await download(await remoteAt(url), { ...options, loaded });
    if (typeof result === 'string') return result;
    // Another job may put a newer download in the cache at any time.
    const [copy, key] = [join(scratch, randomUUID()), `_downloads/${randomUUID()}`];
    await linkOrCopy(result.path, copy);
    await staging.put(copy, key);
    const version = fingerprint(result.stamp ?? (await sha256OfFile(copy)));
    return { key, version, bytes: (await stat(copy)).size, stamp: result.stamp };
  }
  return staging.withScratch((scratch) => mapConcurrently(wanted, PARALLEL_DOWNLOADS, (one) => stage(one, scratch)));
}

/** Of a compressed file, what it holds. */
export async function hashInput(file: InputFile, staging: Staging): Promise<string> {
  const reader = new InputReader(staging);
  if (codecOf(await reader.peek(file, 0, MARK_BYTES)))
    return sha256OfStream(unpack({ file, bytes: file.bytes, isPacked: false }, reader));
  return file.key ? sha256OfStream(reader.streamBorrowed(file)) : sha256OfFile(file.path);
}
