export { type QueryOptions, query } from './analysis/query.js';
export type { Value } from './analysis/values.js';
export type { AnalysisSummary, JobSummary, RunSummary } from './driver/journal/events.js';
export type { RunOptions } from './driver/options.js';
export { run } from './driver/run.js';
export type { HookSummary } from './hooks/index.js';
export type { JobFile } from './jobs/job-file.js';
export { loadJobFile } from './jobs/load.js';
export { ParquetryError } from './support/errors.js';
