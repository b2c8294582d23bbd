import { existsSync } from 'node:fs';
import type { CommandModule, InferredOptionTypes } from 'yargs';
import { ParquetryError } from '../support/errors.js';
import { userPath } from '../support/paths.js';
import { extractorFlags, onlyFlag, runFlags, valueFlag } from './flags.js';

const flags = {
  'json-string': valueFlag('A batch of jobs, as JSON', String),
  'json-file': valueFlag('A batch in a JSON file, relative to the config folder', String),
  'yaml-file': valueFlag('A batch in a YAML file, relative to the config folder', String),
  'extract-target': {
    ...valueFlag('Picks the connection, prefix and crawler', (name) => name as 'prod' | 'test'),
    choices: ['prod', 'test'],
  },
  refresh: {
    ...valueFlag('Read every partition, or only those that have changed', (name) => name as 'all' | 'changed'),
    choices: ['all', 'changed'],
  },
  'upload-data': { type: 'boolean', describe: 'Upload to AWS_S3_BUCKET' },
  'run-glue-crawler': { type: 'boolean', describe: 'Start the Glue crawler' },
  'run-github-workflow': { type: 'boolean', describe: 'Dispatch the GitHub workflow' },
  'upload-logs': { type: 'boolean', describe: 'Send the log to CloudWatch' },
  ...extractorFlags,
  ...onlyFlag,
  ...runFlags,
} as const;

export const submitCommand: CommandModule<object, InferredOptionTypes<typeof flags>> = {
  command: 'submit',
  describe: "Run the iasWorld extractor's jobs, with its flags",
  builder: (parser) =>
    parser
      .options(flags)
      .example('$0 submit --yaml-file default_jobs/weekday_jobs.yaml --upload-data', 'The nightly run')
      .example(
        `$0 submit --json-string '{"a": {"table_name": "iasworld.addn"}}' --no-upload-data`,
        'One table, kept local',
      ),
  async handler(given) {
    const { jsonString, batch, upload } = given;
    const config = userPath(given.config ?? 'config');
    const path = given.jsonFile || given.yamlFile || '';
    if ([jsonString, given.jsonFile, given.yamlFile].filter(Boolean).length !== 1) {
      throw new ParquetryError(
        'give exactly one of --json-string, --json-file and --yaml-file, and not an empty one.',
        'usage',
      );
    }
    if (upload && given.uploadData === false)
      throw new ParquetryError('give --upload or --no-upload-data, not both.', 'usage');
    if (given.config && !existsSync(config))
      throw new ParquetryError(`--config: the folder ${config} does not exist.`, 'usage');
    const [{ parseYaml, readYaml }, { translate }, { execute }] = await Promise.all([
      import('../jobs/yaml.js'),
      import('../jobs/iasworld/translate.js'),
      import('./execute.js'),
    ]);
    // JSON is YAML, so one parser gives the lines for both.
    const document = jsonString
      ? parseYaml(jsonString, '--json-string')
      : await readYaml(userPath(path, { from: config }), 'job file');
    const switches = {
      extract_target: given.extractTarget,
      refresh: given.refresh,
      upload_data: given.uploadData,
      run_glue_crawler: given.runGlueCrawler,
      run_github_workflow: given.runGithubWorkflow,
      upload_logs: given.uploadLogs,
    };
    const translation = await translate(document, { config, batch, switches, upload });
    await execute(translation.file, { ...given, upload: translation.upload });
  },
};
