import * as z from 'zod';
import { oneOf } from '../support/settings.js';
import { csvSettings } from './csv/settings.js';
import { databaseSettings } from './database/settings.js';
import { jsonSettings } from './json/settings.js';
import { parquetSettings } from './parquet/settings.js';
import { shapefileSettings } from './shapefile/settings.js';
import type { Source } from './source.js';
import { sqlSettings } from './sql/settings.js';
import { xmlSettings } from './xml/settings.js';

/** Every source, loaded when a job uses it. `paths` are the keys that hold a path. */
const SOURCES = {
  database: { settings: databaseSettings, paths: ['predicates'], load: () => import('./database/index.js') },
  csv: { settings: csvSettings, paths: ['path'], load: () => import('./csv/index.js') },
  json: { settings: jsonSettings, paths: ['path'], load: () => import('./json/index.js') },
  xml: { settings: xmlSettings, paths: ['path'], load: () => import('./csv/index.js') },
  shapefile: { settings: shapefileSettings, paths: ['path'], load: () => import('./shapefile/index.js') },
  parquet: { settings: parquetSettings, paths: ['path'], load: () => import('./parquet/index.js') },
  sql: { settings: sqlSettings, paths: [], load: () => import('./sql/index.js') },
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

export async function loadSource(type: SourceType): Promise<Source> {
  return (await SOURCES[type].load()).source;
}
