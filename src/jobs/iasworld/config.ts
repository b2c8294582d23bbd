import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { flag } from '../../support/settings.js';
import { typeName } from '../schema.js';
import { validate } from '../validate.js';
import { readYaml } from '../yaml.js';

const overrides = z.record(z.string(), typeName).nullish();

const settingsFile = z.object({
  default_args: z
    .object({
      extract_target: z.enum(['prod', 'test'], 'must be prod or test'),
      refresh: z.enum(['all', 'changed'], 'must be all or changed'),
      upload_data: flag,
      run_glue_crawler: flag,
      run_github_workflow: flag,
      upload_logs: flag,
    })
    .partial()
    .nullish(),
  global_schema_overrides: overrides,
});

const definitionsFile = z.object({
  tables: z.record(z.string(), z.object({ schema_overrides: overrides }).nullable()).nullish(),
});

export type Switches = NonNullable<z.output<typeof settingsFile>['default_args']>;

export interface ExtractorConfig {
  defaults: Switches;
  /** Column types for a table, by lower-case name. */
  overridesFor(table: string): Record<string, string>;
}

/** Reads default_settings.yaml and table_definitions.yaml, where the folder has them. */
export async function readConfig(folder: string): Promise<ExtractorConfig> {
  async function read<T>(name: string, schema: z.ZodType<T>): Promise<T | undefined> {
    if (!existsSync(join(folder, name))) return undefined;
    const { value, problem } = await readYaml(join(folder, name), 'settings file');
    return validate(schema, value ?? {}, problem);
  }
  const settings = await read('default_settings.yaml', settingsFile);
  const definitions = await read('table_definitions.yaml', definitionsFile);
  return {
    defaults: settings?.default_args ?? {},
    overridesFor(table) {
      const layers = [settings?.global_schema_overrides, definitions?.tables?.[table]?.schema_overrides];
      return Object.fromEntries(
        layers.flatMap((layer) => Object.entries(layer ?? {})).map(([name, type]) => [name.toLowerCase(), type]),
      );
    },
  };
}
