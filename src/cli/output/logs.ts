import pino, { type Logger } from 'pino';
import type { RunEvent } from '../../driver/journal/events.js';
import { logLine } from '../../driver/journal/log.js';

/** pino's JSON lines, on stderr. */
export function openLog(): Logger {
  return pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime }, process.stderr);
}

export function logEvents(): (event: RunEvent) => void {
  const log = openLog();
  return (event) => {
    const line = logLine(event);
    if (line) log[line.level](line.fields, line.message);
  };
}
