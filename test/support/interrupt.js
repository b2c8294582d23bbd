import { ROOT } from './project.js';

/** Starts a run that sends itself `signal` once its journal has a line with `text`. */
export function stopAfter(user, jobFile, text, signal = 'SIGKILL') {
  const NODE_OPTIONS = `${user.variables.NODE_OPTIONS ?? ''} --require ${ROOT}test/support/stop-after.cjs`;
  return user.run(jobFile, [], { NODE_OPTIONS, STOP_AFTER: JSON.stringify({ text, signal }) });
}

/** Of the latest run. */
export function tasksRun(user) {
  return user.journal().flatMap(({ event, task }) => (event === 'task:start' ? task : []));
}
