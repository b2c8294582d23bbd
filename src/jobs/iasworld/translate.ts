import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ParquetryError } from '../../support/errors.js';
import { userPath } from '../../support/paths.js';
import { buildJobFile, type Job, type JobFile } from '../job-file.js';
import type { KeyPath, YamlDocument } from '../yaml.js';
import { DEFAULT_PREDICATES, type ExtractorJob, readBatch } from './batch.js';
import { extractorColumns } from './columns.js';
import { readConfig, type Switches } from './config.js';
import { Environment, type ExtractTarget } from './environment.js';

const CRAWL_WAIT_SECONDS = 1200;

export interface Translation {
  file: JobFile;
  /** Where `--upload-data` sends the tables. */
  upload: string | undefined;
}

export interface TranslationOptions {
  config: string;
  batch?: string | undefined;
  /** Those that are not given come from default_settings.yaml. */
  switches: Switches;
  /** In place of the extractor's bucket and prefix. */
  upload?: string | undefined;
}

/** The folder of a job file, or the one above it, that has the extractor's settings; otherwise config/. */
export function configNear(path: string): string {
  const isConfig = (folder: string): boolean =>
    ['default_settings.yaml', DEFAULT_PREDICATES].some((name) => existsSync(join(folder, name)));
  return [dirname(path), join(dirname(path), '..')].find(isConfig) ?? 'config';
}

/** Turns a batch of the iasWorld extractor's jobs, with its settings and variables, into ordinary jobs and hooks. */
export async function translate(document: YamlDocument, options: TranslationOptions): Promise<Translation> {
  const batch = readBatch(document, options.batch);
  const config = await readConfig(options.config);
  const given = Object.entries(options.switches).filter(([, value]) => value !== undefined);
  const switches: Switches = { ...config.defaults, ...Object.fromEntries(given) };
  const target = switches.extract_target ?? 'prod';
  const environment = await Environment.load(options.config);

  const settings = {
    connections: { iasworld: environment.connection(target) },
    jobs: Object.fromEntries(
      batch.map((job) => [job.table, { ...ordinaryJob(job, options.config), refresh: switches.refresh }]),
    ),
    hooks: hooks(switches, target, environment),
  };
  const problem = ([section, name, last]: KeyPath, message: string): ParquetryError => {
    const job = section === 'jobs' ? batch.find(({ table }) => table === name) : undefined;
    return job
      ? document.problem(job.key, message)
      : new ParquetryError(`the ${String(last)} of the ${String(section)}: ${message}`, 'usage');
  };
  const file = buildJobFile(settings, { problem, resolvePath: (path) => userPath(path) });
  const jobs = file.jobs.map((job): Job => {
    const unknownFields = batch.find(({ table }) => table === job.name)?.unknownFields ?? [];
    const ignored = unknownFields.map((field) => `the field "${field}" is unknown, and ignored.`);
    const overrides = config.overridesFor(job.name);
    return {
      ...job,
      overrides,
      forColumns(columns, readAt = Date.now()) {
        const result = extractorColumns(job.name, overrides, columns, localTime(new Date(readAt)));
        return { ...result, warnings: [...ignored, ...result.warnings] };
      },
    };
  });
  const bucket = switches.upload_data && !options.upload && environment.require('--upload-data', 'AWS_S3_BUCKET');
  const prefix = target === 'prod' ? 'iasworld' : 'iasworld_test';
  return { file: { ...file, jobs }, upload: bucket ? `s3://${bucket}/${prefix}` : options.upload };
}

function ordinaryJob(
  { table_name: table, min_year: min, max_year: max, cur, predicates_path: path, allow_wipe }: ExtractorJob,
  config: string,
): object {
  const partitions = { ...(min && max ? { taxyr: { min, max } } : {}), ...(cur?.length ? { cur } : {}) };
  const predicates = path ? userPath(path, { from: config }) : undefined;
  const isAutomatic = !predicates || (path === DEFAULT_PREDICATES && !existsSync(predicates));
  return {
    source: { type: 'database', connection: 'iasworld', table, predicates: isAutomatic ? undefined : predicates },
    partition_by: Object.keys(partitions),
    partitions,
    allow_wipe,
  };
}

function hooks(switches: Switches, target: ExtractTarget, environment: Environment): object[] {
  const { GH_WORKFLOW, GH_REF, CLOUDWATCH_LOG_GROUP_NAME, AWS_GLUE_CRAWLER_WAIT } = process.env;
  const crawler = switches.run_glue_crawler && {
    type: 'glue_crawler',
    name: environment.require('--run-glue-crawler', `AWS_GLUE_CRAWLER_${target === 'prod' ? 'PRD' : 'TST'}`),
    // The workflow tests the tables, so it needs the crawl done.
    wait: AWS_GLUE_CRAWLER_WAIT || (switches.run_github_workflow ? CRAWL_WAIT_SECONDS : 0),
  };
  const github = switches.run_github_workflow && {
    type: 'github',
    repository: environment.require('--run-github-workflow', 'GH_REPOSITORY'),
    workflow: GH_WORKFLOW || 'test_iasworld_data.yaml',
    ref: GH_REF || 'master',
    inputs: { upload_test_results: 'true' },
    app_id: environment.require('--run-github-workflow', 'GH_APP_ID'),
    private_key_file: environment.secret('--run-github-workflow', 'GH_PEM'),
  };
  const log = switches.upload_logs && {
    type: 'cloudwatch',
    group: CLOUDWATCH_LOG_GROUP_NAME || '/ccao/jobs/spark',
    stream: `iasworld_${target}_${localTime(new Date()).slice(0, 19).replace(' ', '_').replaceAll(':', '-')}`,
  };
  return [crawler, github, log].flatMap((hook) => hook || []);
}

/** `yyyy-MM-dd HH:mm:ss.SSS` in this process's time zone. */
function localTime(time: Date): string {
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().replace('T', ' ').slice(0, -1);
}
