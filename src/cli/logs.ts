import pino from 'pino';
import type { RunEvent } from '../driver/events.js';
import { logLine } from '../driver/log.js';

/** Logs a run as pino's JSON lines on stderr. */
export function logEvents(): (event: RunEvent) => void {
  const log = pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime }, process.stderr);
  return (event) => {
    const line = logLine(event);
    if (line) log[line.level](line.fields, line.message);
  };
}
