import { z } from 'zod';
import { section, textList } from '../../support/settings.js';

export const parquetSettings = section({
  type: z.literal('parquet'),
  path: textList.describe('A file, folder or glob, or a list of them. Hive folders below it become columns.'),
});

export type ParquetSettings = z.output<typeof parquetSettings>;
