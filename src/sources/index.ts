import * as z from 'zod';
import { oneOf } from '../support/settings.js';
import { csvSettings } from './csv/settings.js';
import { databaseSettings } from './database/settings.js';
import { jsonSettings } from './json/settings.js';
import { parquetSettings } from './parquet/settings.js';
import { shapefileSettings } from './shapefile/settings.js';
import { sqlSettings } from './sql/settings.js';
import { xmlSettings } from './xml/settings.js';

/** Every source's settings; load.ts has its code. `paths` are the keys that hold a path. */
const SOURCES = {
  database: { settings: databaseSettings, paths: ['predicates'] },
  csv: { settings: csvSettings, paths: ['path'] },
  json: { settings: jsonSettings, paths: ['path'] },
  xml: { settings: xmlSettings, paths: ['path'] },
  shapefile: { settings: shapefileSettings, paths: ['path'] },
  parquet: { settings: parquetSettings, paths: ['path'] },
  sql: { settings: sqlSettings, paths: [] },
};

export type SourceType = keyof typeof SOURCES;
type SettingsSchema = (typeof SOURCES)[SourceType]['settings'];
export type SourceSettings = z.output<SettingsSchema>;

export const sourceSettings = z.discriminatedUnion(
  'type',
  Object.values(SOURCES).map(({ settings }) => settings) as [SettingsSchema, ...SettingsSchema[]],
  oneOf(Object.keys(SOURCES)),
);

export function pathKeys(type: SourceType): readonly string[] {
  return SOURCES[type].paths;
}
