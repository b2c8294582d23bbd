import { readFileSync } from 'node:fs';

/** A file that ships with Parquetry. The bundles lie as deep as this module does. */
export function packageFile(path: string): URL {
  return new URL(`../../${path}`, import.meta.url);
}

export const RELEASE = (JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string }).version;
