import { sha256Of } from '../../support/hash.js';
import { oncePerKey } from '../../support/once.js';
import { parseS3Location } from './location.js';
import type { S3Store } from './store.js';

/** The SDK is slow to load, so only a command that uses S3 does. */
export async function openS3(url: string, signal?: AbortSignal): Promise<S3Store> {
  const place = parseS3Location(url);
  return (await import('./store.js')).S3Store.open(place, signal);
}

/** An executor keeps its connections and credentials from task to task. */
export const openBucket = oncePerKey((bucket: string) => openS3(`s3://${bucket}`));

/** Names one version of an object. */
export function versionedUrl(url: string, etag: string): string {
  return url.replace('//', `//${encodeURIComponent(etag)}@`);
}

/** For `s3://bucket/key`, or what `versionedUrl` gives. `name` is a relative path for a local copy, which keeps a table's folders. */
export async function openObject(url: string): Promise<{ store: S3Store; key: string; etag?: string; name: string }> {
  const [, etag, bucket = '', key = ''] = /^s3:\/\/(?:([^@/]*)@)?([^/]*)\/(.*)$/s.exec(url) ?? [];
  const store = await openBucket(bucket);
  // An input's key may have any form, with `..` too.
  return etag
    ? { store, key, etag: decodeURIComponent(etag), name: sha256Of(url) }
    : { store, key, name: `${bucket}/${key}` };
}
