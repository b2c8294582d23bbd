import { basename, dirname, resolve } from 'node:path';
import { readBytes } from '../storage/files.js';
import { findInputs, type InputFile } from '../storage/inputs.js';
import { ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';
import { buildJobFile, type JobFile } from './job-file.js';

const FLAGS: Record<string, string> = { partition_by: '--partition-by', source: 'PATH' };

/** The one job that turns files into a table. */
export async function conversionJob(
  paths: string[],
  table: string | undefined,
  partitionBy: string[],
  header: boolean | undefined,
): Promise<JobFile> {
  const remote = paths.some((path) => /^\w+:\/\//.test(path));
  if (remote) throw new ParquetryError('only local paths can be read. Download the file first.', 'usage');
  const absolute = paths.map((path) => resolve(path));
  const files = await findInputs(absolute);
  const type = await detectType(at(files, 0));
  for (const file of files.slice(1)) {
    if ((await detectType(file)) === type) continue;
    throw new ParquetryError(
      `${at(files, 0).path} and ${file.path} are in different formats. Convert them one at a time.`,
    );
  }
  const job = { source: { type, path: absolute, ...(type === 'csv' && { header }) }, partition_by: partitionBy };
  return buildJobFile(
    { jobs: { [table ?? tableNameFor(at(absolute, 0))]: job } },
    {
      problem: (key, message) => new ParquetryError(`${FLAGS[String(key[2])] ?? '--table'}: ${message}`, 'usage'),
      resolvePath: (path) => path,
    },
  );
}

async function detectType({ path }: InputFile): Promise<'csv' | 'parquet'> {
  const start = (await readBytes(path, 0, 256)).toString();
  if (start.startsWith('PAR1\x15')) return 'parquet';
  // Read as CSV, these would give a table of nonsense.
  if (/\.(json|jsonl|ndjson|xml|html?|shp|xlsx?)$/i.test(path) || /^\uFEFF?\s*(<[?!a-z]|\[?\s*\{\s*")/i.test(start)) {
    throw new ParquetryError(`${path} is neither delimited text nor Parquet, which are the formats that can be read.`);
  }
  return 'csv';
}

/** `Sales 2024.csv` gives `sales_2024`, and a glob the name of its folder. */
function tableNameFor(path: string): string {
  const stem = basename(path).replace(/\.[^.]*$|[*?].*/, '');
  const name = stem
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .slice(0, 40)
    .replace(/^_|_$/g, '');
  return name || (path === dirname(path) ? 'data' : tableNameFor(dirname(path)));
}
