import pino, { type DestinationStream, type Logger } from 'pino';
import type { RunEvent } from '../../driver/journal/events.js';
import { logLine } from '../../driver/journal/log.js';

/** Each write wakes the log's reader, so the routine lines of many small jobs gather for this long. */
const GATHER_MS = 100;

/** pino's JSON lines, on stderr. */
export function openLog(output: DestinationStream = process.stderr): Logger {
  return pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime }, output);
}

export function logEvents(): (event: RunEvent) => void {
  const lines: string[] = [];
  let timer: NodeJS.Timeout | undefined;
  const log = openLog({ write: (text) => void lines.push(text) });
  function flush(): void {
    clearTimeout(timer);
    timer = undefined;
    process.stderr.write(lines.splice(0).join(''));
  }
  return (event) => {
    const line = logLine(event);
    if (!line) return;
    log[line.level](line.fields, line.message);
    if (line.level !== 'info' || event.event.startsWith('run:')) flush();
    else timer ??= setTimeout(flush, GATHER_MS);
  };
}
