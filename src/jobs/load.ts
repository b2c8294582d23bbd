import { homedir } from 'node:os';
import { dirname } from 'node:path';
import { ParquetryError } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { batchNames, isExtractorDocument } from './iasworld/batch.js';
import { configNear, translate } from './iasworld/translate.js';
import { buildJobFile, type JobFile } from './job-file.js';
import { expandVariables, readVariables } from './variables.js';
import { readYaml, type YamlDocument } from './yaml.js';

/** Reads a job file, expands its variables and checks it. Nothing is connected to. */
export async function loadJobFile(path: string): Promise<JobFile> {
  return ownJobFile(await readYaml(path, 'job file'), path);
}

/** @internal Also takes the iasWorld extractor's form, without its uploads and hooks, which are `submit`'s. */
export async function loadAnyJobFile(
  path: string,
  { batch, config }: { batch?: string | undefined; config?: string | undefined },
): Promise<JobFile> {
  const document = await readYaml(path, 'job file');
  if (isExtractorDocument(document.value)) {
    const switches = { upload_data: false, run_glue_crawler: false, run_github_workflow: false, upload_logs: false };
    return (await translate(document, { batch, config: userPath(config ?? configNear(userPath(path))), switches }))
      .file;
  }
  if (batch ?? config)
    throw new ParquetryError(
      `--batch and --config are for the iasWorld extractor's job files, and ${path} is not one.`,
      'usage',
    );
  return ownJobFile(document, path);
}

/** @internal The batches of the extractor's all-in-one job file; none for any other. */
export async function batchesIn(path: string): Promise<string[]> {
  const { value } = await readYaml(path, 'job file');
  return isExtractorDocument(value) ? batchNames(value) : [];
}

async function ownJobFile({ value, problem }: YamlDocument, path: string): Promise<JobFile> {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw problem([], 'a job file is a map with "jobs" or "mirrors" in it');
  const settings = Object.fromEntries(Object.entries(value).filter(([key]) => !key.startsWith('x-')));
  const expansion = expandVariables(settings, await readVariables(), problem);
  return buildJobFile(expansion.value, {
    problem,
    resolvePath(written, key, offset = 0) {
      // One path is a list of one by now.
      const isFromVariable = [key, key.slice(0, -1)].some((place) => expansion.isFromVariable(place, offset));
      return userPath(written.replace(/^~(?=\/)/, homedir), { from: isFromVariable ? '' : dirname(userPath(path)) });
    },
  });
}
