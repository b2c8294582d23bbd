import type { CommandModule, InferredOptionTypes } from 'yargs';
import { commaList } from '../support/format.js';
import { targetFlag, valueFlag } from './flags.js';
import { printLines } from './output/text.js';

const DEFAULT_PORT = 7420;

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new Error(`--port must be a number up to 65535, not "${text}".`);
  return Number(text);
}

const flags = {
  ...targetFlag,
  port: valueFlag(`0 takes any free one [default: ${DEFAULT_PORT}]`, parsePort),
  host: valueFlag('The address to listen on. The page asks for no login [default: 127.0.0.1]', String),
  'allow-host': valueFlag('Other names by which browsers reach it, as a,b', commaList),
} as const;

export const serveCommand: CommandModule<object, InferredOptionTypes<typeof flags>> = {
  command: 'serve',
  describe: 'Show runs, tables and views on a read-only web page',
  builder: (parser) =>
    parser.options(flags).example('$0 serve --target /data/lake', 'Follow the runs that publish there'),
  async handler({ target, port = DEFAULT_PORT, host, allowHost = [] }) {
    const { serve } = await import('../web/server.js');
    const { url, close } = await serve({ target, port, host: host || '127.0.0.1', allowedHosts: allowHost });
    printLines([`Serving on ${url}`]);
    await new Promise((resolve) => {
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, resolve);
    });
    close();
  },
};
