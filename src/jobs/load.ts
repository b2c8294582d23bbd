import { homedir } from 'node:os';
import { dirname } from 'node:path';
import { type HookSettings, hookSettings } from '../hooks/settings.js';
import { ParquetryError } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { batchNames, isExtractorDocument } from './iasworld/batch.js';
import { configNear, translate } from './iasworld/translate.js';
import { buildJobFile, type JobFile } from './job-file.js';
import { isMap } from './validate.js';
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
    const { file } = await translate(document, {
      batch,
      config: userPath(config ?? configNear(userPath(path))),
      switches,
    });
    return { ...file, path: userPath(path) };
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

/** @internal Those of a job file's webhooks that can be read, though the rest of it cannot. */
export async function readWebhooks(path: string): Promise<HookSettings[]> {
  const written = ((await readYaml(path, 'job file')).value as { hooks?: unknown } | undefined)?.hooks;
  const variables = await readVariables();
  return (Array.isArray(written) ? written : []).flatMap((one) => {
    const { value, findings, isFromVariable } = expandVariables(one, variables);
    const hook = findings.length === 0 ? hookSettings.safeParse(value).data : undefined;
    if (hook?.type !== 'webhook') return [];
    return { ...hook, url_file: hook.url_file && pathIn(path, hook.url_file, isFromVariable(['url_file'], 0)) };
  });
}

function pathIn(jobFile: string, written: string, isFromVariable: boolean): string {
  return userPath(written.replace(/^~(?=\/)/, homedir), { from: isFromVariable ? '' : dirname(userPath(jobFile)) });
}

async function ownJobFile({ value, problem }: YamlDocument, path: string): Promise<JobFile> {
  if (!isMap(value)) throw problem([], 'a job file is a map with "jobs" or "mirrors" in it');
  const settings = Object.fromEntries(Object.entries(value).filter(([key]) => !key.startsWith('x-')));
  const expansion = expandVariables(settings, await readVariables());
  const file = buildJobFile(expansion.value, {
    problem,
    findings: expansion.findings,
    resolvePath(written, key, offset = 0) {
      // One path is a list of one by now.
      const isFromVariable = [key, key.slice(0, -1)].some((place) => expansion.isFromVariable(place, offset));
      return pathIn(path, written, isFromVariable);
    },
  });
  return { ...file, path: userPath(path) };
}
