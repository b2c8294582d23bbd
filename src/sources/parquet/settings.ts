import * as z from 'zod';
import { section } from '../../support/settings.js';
import { HAS_LOCATION, locationKeys } from '../files/settings.js';

export const parquetSettings = section({ type: z.literal('parquet'), ...locationKeys }).refine(...HAS_LOCATION);

export type ParquetSettings = z.output<typeof parquetSettings>;
