import { oncePerKey } from '../support/once.js';
import type { SourceType } from './index.js';
import type { Source } from './source.js';

/** Apart from their settings, whose schemas an executor would take a twentieth of a second to load. */
const MODULES: Record<SourceType, () => Promise<{ source: Source }>> = {
  database: () => import('./database/index.js'),
  csv: () => import('./csv/index.js'),
  json: () => import('./json/index.js'),
  xml: () => import('./xml/index.js'),
  shapefile: () => import('./shapefile/index.js'),
  parquet: () => import('./parquet/index.js'),
  sql: () => import('./sql/index.js'),
};

export const loadSource = oncePerKey(async (type: SourceType): Promise<Source> => (await MODULES[type]()).source);
