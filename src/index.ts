export { type QueryOptions, query } from './analysis/query.js';
export type { Value } from './analysis/values.js';
export type { JobSummary, RunSummary } from './driver/events.js';
export { type RunOptions, run } from './driver/run.js';
export { type JobFile, loadJobFile } from './jobs/job-file.js';
export { ParquetryError } from './support/errors.js';
