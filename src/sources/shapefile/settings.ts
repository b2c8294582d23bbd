import * as z from 'zod';
import { section } from '../../support/settings.js';
import { HAS_LOCATION, textKeys } from '../files/settings.js';

export const shapefileSettings = section({
  type: z.literal('shapefile'),
  ...textKeys,
  geometry: z
    .enum(['wkt', 'geoparquet'], 'must be "wkt" or "geoparquet"')
    .default('wkt')
    .describe('wkt stores shapes as text; geoparquet as WKB, with the metadata that GIS tools read.'),
}).refine(...HAS_LOCATION);

export type ShapefileSettings = z.output<typeof shapefileSettings>;
