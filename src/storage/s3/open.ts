import { parseS3Location } from './location.js';
import type { S3Store } from './store.js';

/** The SDK is slow to load, so only a command that uses S3 does. */
export async function openS3(url: string, signal?: AbortSignal): Promise<S3Store> {
  const place = parseS3Location(url);
  return (await import('./store.js')).S3Store.open(place, signal);
}
