// Delta Lake, Iceberg and Hudi keep replaced and deleted rows in their Parquet files. Only their logs say which rows are current.
import { existsSync } from 'node:fs';
import { ParquetryError } from '../../support/errors.js';
import { mapConcurrently } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import { namesIn } from '../folders.js';
import { isS3Url, isUrl } from '../s3/location.js';

const PARALLEL_LOOKS = 16;

/** `data` is the only folder of the table that has rows, and `file` is like a name that the log must have. */
const FORMATS: { name: string; log: string; data?: string; file?: RegExp }[] = [
  { name: 'a Delta Lake', log: '_delta_log' },
  { name: 'a Hudi', log: '.hoodie' },
  { name: 'an Iceberg', log: 'metadata', data: 'data', file: /\.metadata\.json(\.gz)?$|-m\d+\.avro$/ },
];

/** Looks once into each folder above the files. One file that is named alone may be wanted as it is, so it only warns. */
export async function assertNoTableFormat(paths: readonly string[], isNamedAlone: boolean, warn: Warn): Promise<void> {
  const folders = new Set<string>();
  for (const path of paths) {
    if (isUrl(path) && !isS3Url(path)) continue;
    const top = isUrl(path) ? 's3://'.length : 0;
    for (let end = path.lastIndexOf('/'); end > top; end = path.lastIndexOf('/', end - 1))
      if (folders.size === folders.add(path.slice(0, end)).size) break;
  }
  await mapConcurrently([...folders], PARALLEL_LOOKS, async (folder) => {
    for (const { name, log, data, file } of FORMATS) {
      if ((data && !folders.has(`${folder}/${data}`)) || !(await hasLog(`${folder}/${log}`, file))) continue;
      // The log's own files may be read.
      if (!paths.some((path) => path.startsWith(`${folder}/`) && !path.startsWith(`${folder}/${log}/`))) continue;
      const message =
        `${folder} is ${name} table, as its ${log} folder shows, so its files may hold rows that were replaced or deleted. ` +
        'Export the table to plain Parquet with a tool that reads its format.';
      if (!isNamedAlone) throw new ParquetryError(message);
      warn(message);
    }
  });
}

async function hasLog(folder: string, file: RegExp | undefined): Promise<boolean> {
  const isS3 = isS3Url(folder);
  if (!isS3 && !existsSync(folder)) return false;
  const names = isS3 ? await (await import('./s3.js')).firstKeysIn(folder) : await namesIn(folder);
  return names.some((name) => file?.test(name) ?? true);
}
