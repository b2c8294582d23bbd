import type { Job } from '../../jobs/job-file.js';
import { append } from './append.js';
import type { Mode } from './mode.js';
import { replace } from './replace.js';

const MODES: Record<Job['mode'], Mode> = { replace, append };

export function modeOf({ mode }: Job): Mode {
  return MODES[mode];
}
