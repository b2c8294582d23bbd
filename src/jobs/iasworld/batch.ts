import * as z from 'zod';
import { suggestion } from '../../support/format.js';
import { flag, scalar, text, wholeNumber } from '../../support/settings.js';
import { isMap, validate } from '../validate.js';
import type { KeyPath, YamlDocument } from '../yaml.js';

export const DEFAULT_PREDICATES = 'default_predicates.sql';

/** An absent field takes its default, and null turns its feature off. */
const extractorJob = z.object({
  table_name: text,
  min_year: wholeNumber(0).nullable().default(1800),
  max_year: wholeNumber(0)
    .nullable()
    .default(() => new Date().getFullYear()),
  cur: z
    .union([z.array(scalar), scalar.transform((value) => [value])], 'must be a list')
    .nullable()
    .default(['Y', 'N', 'D']),
  predicates_path: z.string().nullable().default(DEFAULT_PREDICATES),
  allow_wipe: flag.optional(),
});

export interface ExtractorJob extends z.output<typeof extractorJob> {
  /** The output folder. */
  table: string;
  /** Where it is written. */
  key: KeyPath;
  unknownFields: string[];
}

/** Anything else counts as an empty map. */
function asMap(value: unknown): Record<string, unknown> {
  return isMap(value) ? value : {};
}

function isBatch(value: unknown): boolean {
  return Object.values(asMap(value)).some((job) => typeof asMap(job).table_name === 'string');
}

/** The batches of an all-in-one file; none for a file that is one batch. */
export function batchNames(value: unknown): string[] {
  if (isBatch(value)) return [];
  return Object.entries(asMap(value)).flatMap(([name, batch]) => (isBatch(batch) ? name : []));
}

/** Whether a document is one batch of the extractor's jobs, or several under names. */
export function isExtractorDocument(value: unknown): boolean {
  const isOurs = Object.values(asMap(asMap(value).jobs)).some((job) => 'source' in asMap(job));
  return !isOurs && (isBatch(value) || batchNames(value).length > 0);
}

export function readBatch({ value, problem }: YamlDocument, name: string | undefined): ExtractorJob[] {
  const names = batchNames(value);
  if (name === undefined && names.length > 0)
    throw problem([], `this file holds the batches ${names.join(', ')}. Pick one with --batch.`);
  if (name !== undefined && !names.includes(name))
    throw problem([], `--batch: there is no batch "${name}". ${suggestion(name, names)}`);
  const root = name === undefined ? [] : [name];
  // `define` only holds anchors.
  const { define: _, ...batch } = asMap(name === undefined ? value : asMap(value)[name]);
  const written = Object.entries(batch);
  if (written.length === 0) throw problem(root, 'expected a map of jobs, each with a "table_name"');

  const jobs = new Map<string, ExtractorJob>();
  for (const [jobName, fields] of written) {
    const key = [...root, jobName];
    const job = validate(extractorJob, fields, (path, message) => problem([...key, ...path], message));
    if (job.min_year && job.max_year && job.min_year > job.max_year)
      throw problem(key, `min_year ${job.min_year} is after max_year ${job.max_year}`);
    const table = job.table_name.replace(/^(iasworld|ias)\./, '');
    if (jobs.has(table))
      throw problem(
        key,
        `"${String(jobs.get(table)?.key.at(-1))}" also writes the table ${table}. Keep one job for it.`,
      );
    const unknownFields = Object.keys(asMap(fields)).filter((field) => !(field in extractorJob.shape));
    jobs.set(table, { ...job, table, key, unknownFields });
  }
  return [...jobs.values()];
}
