import { parseS3Location } from './s3-location.js';
import type { S3Store } from './s3-store.js';

/** The SDK is slow to load, so only a command that uses S3 does. */
export async function openS3(url: string, signal?: AbortSignal): Promise<S3Store> {
  const place = parseS3Location(url);
  return (await import('./s3-store.js')).S3Store.open(place, signal);
}
