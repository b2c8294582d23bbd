import pino from 'pino';
import type { RunEvent } from '../driver/events.js';

/** Logs a run as pino's JSON lines on stderr. */
export function logEvents(): (event: RunEvent) => void {
  const log = pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime }, process.stderr);
  return (event) => {
    switch (event.event) {
      case 'run:start':
        return log.info({ run: event.run, jobs: event.jobs }, 'run started');
      case 'job:plan':
        return log.info({ job: event.job, tasks: event.tasks.length, rows: event.rows }, 'planned');
      case 'job:widen':
        return log.info({ job: event.job, column: event.column, type: event.type }, 'widened a column');
      case 'task:done':
        return log.info({ job: event.job, task: event.task, attempt: event.attempt }, 'task done');
      case 'job:counted': {
        const { event: _, ...counts } = event;
        return log.info(counts, 'rows accounted for');
      }
      case 'job:warning':
        return log.warn({ job: event.job }, event.message);
      case 'job:retry':
      case 'task:retry': {
        const { event: _, message, ...what } = event;
        return log.warn(what, `trying again: ${message}`);
      }
      case 'job:end': {
        const { name: job, error, warnings: _, ...figures } = event.summary;
        return error === null
          ? log.info({ job, ...figures }, 'published')
          : log.error({ job, status: figures.status }, error);
      }
      case 'run:end':
        return log.info({ status: event.status }, 'run ended');
    }
  };
}
