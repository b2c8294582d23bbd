import type { Job } from '../../jobs/job-file.js';
import { append } from './append.js';
import { changed } from './changed.js';
import { merge } from './merge/index.js';
import type { Mode } from './mode.js';
import { replace } from './replace.js';

const MODES: Record<Job['mode'], Mode> = { replace, append, merge };

export function modeOf({ mode, refresh }: Job): Mode {
  return refresh === 'changed' ? changed : MODES[mode];
}
