import { existsSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import type { CommandModule } from 'yargs';
import { ParquetryError } from '../support/errors.js';
import { commandName, printLines } from './text.js';

const CONFIG = new URL('../../config/', import.meta.url);

/** Each file to write, and where in config/ it comes from. */
const STARTER = {
  'jobs.yaml': 'starter/jobs.yaml',
  'orders.csv': 'starter/orders.csv',
  'jobs.schema.json': 'jobs.schema.json',
};

export const initCommand: CommandModule = {
  command: 'init',
  describe: 'Write a job file that runs as it is, in this folder',
  builder: (parser) => parser.example('$0 init && $0 run jobs.yaml', 'Start a project'),
  async handler() {
    const names = Object.keys(STARTER);
    const taken = names.find((name) => existsSync(name));
    if (taken)
      throw new ParquetryError(`${taken} already exists, so nothing was written. Use an empty folder.`, 'usage');
    for (const [name, template] of Object.entries(STARTER)) await copyFile(new URL(template, CONFIG), name);
    printLines([`Wrote ${names.join(', ')}.`, `Next: ${commandName()} run jobs.yaml`]);
  },
};
